"""What the result of a dispatch holds, and its summary, columns and plot."""
