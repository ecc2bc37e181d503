"""What has been released keeps working."""

from scripts import surface
from tests.support import ROOT


def test_the_public_names_and_signatures_are_the_pinned_ones():
    pinned, present = (
        set((ROOT / "tests" / "public_api.txt").read_text(encoding="utf-8").splitlines()),
        set(surface.pinned()),
    )
    assert sorted(pinned - present) == [], "these are released, and must keep working"
    assert sorted(present - pinned) == [], "pin what is new with `python -m scripts.surface > tests/public_api.txt`"
