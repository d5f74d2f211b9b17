"""The exact methods for reservoirs, and a reservoir case as a swarm sees it."""
