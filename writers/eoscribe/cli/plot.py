"""The `plot` command."""
