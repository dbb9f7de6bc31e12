"""A clock that moves only when a test moves it, or when simulated code sleeps. Its time zone is UTC."""

import calendar
import time

START = calendar.timegm((2030, 1, 1, 12, 0, 0))
GMTIME, STRFTIME = time.gmtime, time.strftime


class Clock:
    def __init__(self):
        self.now = float(START)

    def replacements(self):
        return {
            time: {
                "time": lambda: self.now,
                "monotonic": lambda: self.now - START,
                "sleep": self.sleep,
                "gmtime": self.broken_down,
                "localtime": self.broken_down,
                "mktime": lambda moment: float(calendar.timegm(moment)),
                "strftime": lambda layout, moment=None: STRFTIME(layout, moment or self.broken_down()),
            }
        }

    def sleep(self, seconds):
        self.now += seconds

    def broken_down(self, seconds=None):
        return GMTIME(self.now if seconds is None else seconds)

    def after(self, seconds):
        """Return the time that many seconds from now, as the `until` option takes it."""
        return STRFTIME("%Y-%m-%dT%H:%M:%SZ", GMTIME(self.now + seconds))
