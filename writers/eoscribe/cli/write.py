"""The `write` command."""
