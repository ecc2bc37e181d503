"""Cores, threads and processes, and locks that are safe across a fork."""
