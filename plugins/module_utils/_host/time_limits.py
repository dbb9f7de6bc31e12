# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""How long a run waits for the host's programs and for its directory."""

import contextlib
import time
from typing import Iterator, Optional

from .._base.errors import PolicyError


class TimeLimits:
    """The time limits of one run. A hurried run is one that takes access away, and so may not wait for long."""

    def __init__(self, hurried: bool = False) -> None:
        self.is_hurried = hurried
        self._command_seconds = 120
        self._look_up_seconds = 60
        if hurried:
            self._command_seconds = 30
            self._look_up_seconds = 10
        self._deadline: Optional[float] = None

    @property
    def is_optional(self) -> bool:
        """Whether a hurried run is inside `optional_work` now."""
        return self._deadline is not None

    def command_seconds(self) -> float:
        """Return how long the next command may take."""
        return self._at_most(self._command_seconds)

    def look_up_seconds(self) -> float:
        """Return how long the next look-up of a user or a group may take."""
        return self._at_most(self._look_up_seconds)

    @contextlib.contextmanager
    def optional_work(self) -> Iterator[None]:
        """In a hurried run, give all commands and look-ups inside the `with` block 20 seconds together.

        After that they raise PolicyError. Use this for questions that the run can do without.
        """
        outer_deadline = self._deadline
        if self.is_hurried and outer_deadline is None:
            self._deadline = time.monotonic() + 20
        try:
            yield
        finally:
            self._deadline = outer_deadline

    def _at_most(self, seconds: float) -> float:
        """Return `seconds`, or less if the deadline of optional work comes sooner. Raise PolicyError if it is past."""
        if self._deadline is None:
            return seconds
        seconds_left = self._deadline - time.monotonic()
        if seconds_left <= 0:
            raise PolicyError("Working that out took too long.")
        return min(seconds, seconds_left)
