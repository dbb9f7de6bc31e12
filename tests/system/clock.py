"""Helpers for tests of a grant's end. Lab hosts share this machine's clock."""

import time
from datetime import UTC, datetime

# Seconds until a grant ends. A busy machine that misses one window gets the next.
WINDOWS = (10, 30, 90, 270)


def seconds_until(until):
    return max(0, datetime.fromisoformat(until).timestamp() - time.time())


def await_end(until):
    """Return when the clock has passed that time."""
    time.sleep(seconds_until(until) + 1)


def before_the_end(steps, windows=WINDOWS):
    """Call `steps(until)` with an end in the near future, and return an end that the steps finished ahead of.

    Steps that overrun the end prove nothing, whether they pass or fail, so they are repeated with a later end.
    A failure ahead of the end fails the test.
    """
    for seconds in windows:
        until = datetime.fromtimestamp(time.time() + seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        try:
            steps(until)
        except (AssertionError, OSError):
            if seconds_until(until) or seconds == windows[-1]:
                raise
        if seconds_until(until):
            return until
    raise AssertionError(f"The steps took longer than {windows[-1]} seconds.")
