"""The time at which a grant ends, in each form that people write it."""

import datetime

import pytest

from plugins.module_utils._base import times
from plugins.module_utils._base.errors import PolicyError

UTC = datetime.timezone.utc


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2027-01-15", "2027-01-15T23:59:59Z"),
        (datetime.date(2028, 2, 29), "2028-02-29T23:59:59Z"),
        (datetime.datetime(2027, 1, 15, 18, tzinfo=UTC), "2027-01-15T18:00:00Z"),
        ("2027-01-15t18:00:00.123z", "2027-01-15T18:00:00Z"),
        (" 2027-01-15 8:30 UTC", "2027-01-15T08:30:00Z"),
        ("2027-01-01T00:15:00+05:45", "2026-12-31T18:30:00Z"),
        ("2027-01-15T18:00-0330", "2027-01-15T21:30:00Z"),
        ("2027-01-15T18:00:00+01", "2027-01-15T17:00:00Z"),
    ],
)
def test_an_end_is_stored_in_utc(written, meant):
    assert times.parse_end("until", written) == meant == times.format_time(times.to_seconds(meant))


@pytest.mark.parametrize(
    ("written", "problem"),
    [
        ("2027-01-15T18:00:00", "names no time zone"),
        (datetime.datetime(2027, 1, 15, 18), "names no time zone"),
        ("2027-01-15 18:00 CST", "is ambiguous"),
        ("01/02/2027", "is ambiguous"),
        ("friday", "is ambiguous"),
        (20270115, "is ambiguous"),
        (True, "is ambiguous"),
        ("2027-01-15T18:00+25:00", "is ambiguous"),
        ("2027-02-29", "not a valid time"),
        ("2027-01-15T24:00:00Z", "not a valid time"),
        ("9999-12-31", "For no end, leave it out"),
    ],
)
def test_a_doubtful_end_is_refused_by_name(written, problem):
    with pytest.raises(PolicyError, match=f"^until: .*{problem}"):
        times.parse_end("until", written)
