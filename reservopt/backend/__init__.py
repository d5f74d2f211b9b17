"""The core, opened to callers: their optimisers on our `Problem`, and their loops on our `Solver`."""
