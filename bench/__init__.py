"""Benchmarks. `python -m bench` prints the figures of docs/explanation/performance.md."""
