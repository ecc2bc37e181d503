"""Searches for input that crashes, hangs or gets a foreign exception. Too long for CI; `make fuzz` runs them."""
