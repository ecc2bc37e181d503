"""The same checks with an older earthcarekit, which is stricter about the file's structure."""

from tests.peers.earthcarekit.test_flight import *  # noqa: F403
