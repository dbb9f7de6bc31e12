import datetime

import pytest

from plugins.module_utils._base import times
from plugins.module_utils._base.errors import Errors, Refusal
from plugins.module_utils._policy import keys, policy, review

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
    assert times.end("until", written) == meant == times.shown(times.seconds(meant))


@pytest.mark.parametrize(
    ("written", "problem"),
    [
        ("2027-01-15T18:00:00", "names no time zone"),
        (datetime.datetime(2027, 1, 15, 18), "names no time zone"),
        ("2027-01-15 18:00 CST", "one way only"),
        ("01/02/2027", "one way only"),
        ("friday", "one way only"),
        (20270115, "one way only"),
        (True, "one way only"),
        ("2027-01-15T18:00+25:00", "one way only"),
        ("2027-02-29", "no real time"),
        ("2027-01-15T24:00:00Z", "no real time"),
        ("9999-12-31", "For no end, leave it out"),
    ],
)
def test_a_doubtful_end_is_refused_by_name(written, problem):
    with pytest.raises(Refusal, match=f"^until: .*{problem}"):
        times.end("until", written)


def test_validate_tells_what_is_wrong_with_grants_and_locks():
    grants = {
        "blank": {"users": "a", "login": True, "until": ""},
        "idle": {"users": "a"},
        "old": {"users": "a", "applications": "long-gone", "until": "2020-01-01"},
        "slip": {"users": "a", "applications": "webb"},
    }
    errors = Errors()
    given = {"grants": grants, "locked_users": "root", "applications": {"web": {"services": "nginx"}}}
    whole = policy.read(keys.layers_of(given), errors, prune=False)

    found = [*errors, *review.errors(whole, allow_lockout=False), *review.doubts(whole)]

    assert [" ".join(text.split()[:4]) for text in found] == [
        "grants.blank.until: '' is empty.",
        "grants.idle: grants nothing. Name",
        "locked_users: 'root' would be",
        "grants.old: ended at 2020-01-01T23:59:59Z,",
        "grants.slip.applications: 'webb' is no",
    ]
