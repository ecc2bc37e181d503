"""A file as stored numbers, between a product and its container."""
