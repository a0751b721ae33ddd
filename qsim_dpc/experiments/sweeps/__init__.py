"""Sweeps: many tasks, each run once, here or on a cluster, and kept as they finish."""
