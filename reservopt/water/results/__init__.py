"""What a reservoir case's result holds, and its summary, columns and plot."""
