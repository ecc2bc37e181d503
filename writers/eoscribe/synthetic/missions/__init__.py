"""One generator for each product. Every module here is imported when the first one is asked for."""
