"""Checking a product, and packing it into the contents of its file."""
