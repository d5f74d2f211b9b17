"""The core, opened to callers: their optimisers, on the `Problem` that our swarms search."""
