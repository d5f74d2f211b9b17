"""The papers' experiments: what each paper ran and found, and running it again."""
