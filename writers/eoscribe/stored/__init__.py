"""A product as its file holds it: plans, decoding, outlines and the stored view."""
