"""The release. `pyproject.toml` has the same number."""

VERSION = "0.3.0"
