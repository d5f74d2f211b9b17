"""The exact methods for generators, and a dispatch as a swarm sees it."""
