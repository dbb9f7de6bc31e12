# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Parse times as people write them, and convert to and from the one format in which times are stored and shown."""

import calendar
import datetime
import re
import time

from . import values

FORMAT = "%Y-%m-%dT%H:%M:%SZ"
# A date, optionally followed by a time of day, which is optionally followed by a time zone.
DATE_AND_TIME = re.compile(
    r"(?P<year>[0-9]{4})-(?P<month>[0-9]{2})-(?P<day>[0-9]{2})"
    r"(?:(?:T| +)(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})"
    r"(?::(?P<second>[0-9]{2})(?:[.,][0-9]+)?)?"  # a fraction of a second is ignored
    r" *(?P<zone>Z|UTC|GMT|[+-](?:[01][0-9]|2[0-3])(?::?[0-5][0-9])?)?)?"  # an offset is +01, +0100 or +01:00
)
YEARS = range(1971, 2199)  # systemd's calendar ends there
FORMAT_HINT = "Write a date, as in 2027-01-15, or a time with its zone, as in 2027-01-15T18:00:00Z or ...+01:00."


def parse_end(where: str, value: object) -> str:
    """Parse the time at which something ends, and return it in UTC, as in 2027-01-15T18:00:00Z.

    A date without a time means the last second of that day in UTC. A time must have a zone.
    """
    match = DATE_AND_TIME.fullmatch(str(value).strip().upper())
    if not match:
        raise values.invalid(where, value, f"is not a time, or is ambiguous. {FORMAT_HINT}")
    if match["hour"] and not match["zone"]:
        raise values.invalid(where, value, "names no time zone, so it differs from host to host. Add Z, or an offset.")
    year = int(match["year"])
    if year not in YEARS:
        raise values.invalid(where, value, f"is not from {YEARS[0]} to {YEARS[-1]}. For no end, leave it out.")

    try:
        day = datetime.date(year, int(match["month"]), int(match["day"]))
        if match["hour"]:
            time_of_day = datetime.time(int(match["hour"]), int(match["minute"]), int(match["second"] or 0))
        else:
            time_of_day = datetime.time(23, 59, 59)
    except ValueError as error:
        raise values.invalid(where, value, f"is not a valid time: {error}. {FORMAT_HINT}") from None

    local_time = datetime.datetime.combine(day, time_of_day)
    utc_time = local_time - _utc_offset(match["zone"] or "UTC")
    return utc_time.strftime(FORMAT)


def to_seconds(moment: str) -> int:
    """Convert a time in the stored format, such as 2027-01-15T18:00:00Z, to seconds since 1970."""
    year_to_second = tuple(int(number) for number in re.findall("[0-9]+", moment))
    return calendar.timegm(year_to_second)


def format_time(seconds: float) -> str:
    """Convert seconds since 1970 to a time in the stored format, such as 2027-01-15T18:00:00Z."""
    return time.strftime(FORMAT, time.gmtime(seconds))


def _utc_offset(zone: str) -> datetime.timedelta:
    """Return how far a zone such as "Z", "+01" or "-03:30" is ahead of UTC."""
    if not zone.startswith(("+", "-")):
        return datetime.timedelta(0)
    digits = zone[1:].replace(":", "")
    offset = datetime.timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
    if zone.startswith("-"):
        return -offset
    return offset
