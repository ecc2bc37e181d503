"""The `eoscribe` command: argument parsing and printing only."""

from eoscribe.cli.app import app, main

__all__ = ["app", "main"]
