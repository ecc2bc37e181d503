"""Synthetic products, and the small world that they observe."""
