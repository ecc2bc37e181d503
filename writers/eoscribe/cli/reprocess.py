"""The `reprocess` command."""
