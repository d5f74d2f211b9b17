"""What a river can be relied on for: its firm yield of water, or its firm power."""
