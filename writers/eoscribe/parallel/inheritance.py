"""What a forked worker has of its parent by birth, and any other worker must be sent."""

from collections.abc import Callable

# Run in a worker, it returns whether the worker now has all that the parent has.
Restore = Callable[[], bool]

# A module with state that bears on results adds a function here. The parent calls it, and pickles what it returns.
CAPTURES: list[Callable[[], Restore]] = []
