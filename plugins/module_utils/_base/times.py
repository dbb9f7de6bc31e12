"""Moments as people write them, and in the one form that is stored and shown."""

import calendar
import datetime
import re
import time

from . import values

FORM = "%Y-%m-%dT%H:%M:%SZ"
WRITTEN = re.compile(
    r"([0-9]{4})-([0-9]{2})-([0-9]{2})"
    r"(?:(?:T| +)([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,][0-9]+)?)?"
    r" *(Z|UTC|GMT|[+-](?:[01][0-9]|2[0-3])(?::?[0-5][0-9])?)?)?"
)
YEARS = range(1971, 2199)  # systemd's calendar ends there
EXAMPLE = "Write a date, as in 2027-01-15, or a time with its zone, as in 2027-01-15T18:00:00Z or ...+01:00."


def end(where: str, value: object) -> str:
    """A date alone means the last second of that day, in UTC."""
    found = WRITTEN.fullmatch(str(value).strip().upper())
    if not found:
        raise values.refused(where, value, f"is not a time that can be read in one way only. {EXAMPLE}")
    *numbers, zone = found.groups()
    if numbers[3] and not zone:
        raise values.refused(where, value, "names no time zone, so it differs from host to host. Add Z, or an offset.")
    year, month, day, hour, minute, second = (
        int(part or 0) for part in (numbers if numbers[3] else [*numbers[:3], 23, 59, 59])
    )
    if year not in YEARS:
        raise values.refused(where, value, f"is not from {YEARS[0]} to {YEARS[-1]}. For no end, leave it out.")
    try:
        moment = datetime.datetime(year, month, day, hour, minute, second)
    except ValueError as error:
        raise values.refused(where, value, f"is no real time: {error}. {EXAMPLE}") from None
    digits = re.sub("[^0-9]", "", zone or "").ljust(4, "0")
    offset = datetime.timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return (moment + offset if (zone or "").startswith("-") else moment - offset).strftime(FORM)


def seconds(moment: str) -> int:
    """Since 1970."""
    return calendar.timegm(tuple(map(int, re.findall("[0-9]+", moment))))


def shown(since_1970: float) -> str:
    return time.strftime(FORM, time.gmtime(since_1970))
