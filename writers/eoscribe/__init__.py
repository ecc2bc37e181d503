"""Write, read and validate satellite products."""
