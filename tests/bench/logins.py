"""Time the PAM stack of a Cockpit login on a lab host, with and without many secrets or locks.

Each login runs in a new process, as Cockpit's do, so it pays for reading the service files and loading the modules.
"""

import json
import statistics
from collections.abc import Callable, Iterator
from itertools import count

from tests.lab.cockpit import code
from tests.lab.hosts import PASSWORD
from tests.system.crowds import add_people, people, secret_of
from tests.system.support import Host

SECRETS = 1000
LOCKS = 2000
LOGINS = 5  # the median of this many logins is one measurement
STRIDE = 37  # has no factor in common with SECRETS, so the logins spread over all the accounts and use no code twice
COCKPIT_PAM = "/etc/pam.d/cockpit"
LOGIN = "python3 /opt/lab/files/pam_login.py"

Measure = Callable[[], float]


def with_secrets_and_bare(host: Host) -> tuple[Measure, Measure]:
    """Return the timers of a login with a code among 1,000 secrets, and of the same people's login with no policy."""
    host.install("libpam-google-authenticator")
    names = people(SECRETS)
    add_people(host, SECRETS)
    bare_stack = host.read(COCKPIT_PAM)
    host.policy(second_factor={"users": names, "secrets": {name: secret_of(name) for name in names}})
    return (
        _timer(host, host.read(COCKPIT_PAM), _in_turn(names), is_asked=True),
        _timer(host, bare_stack, _in_turn(names), is_asked=False),
    )


def with_locks_and_bare(host: Host) -> tuple[Measure, Measure]:
    """Return the timers of a login beside 2,000 locked users, and of the same login with no locks.

    The person who logs in is the last in /etc/passwd, where each look-up costs the most.
    """
    *locked, bystander = people(LOCKS + 1)
    add_people(host, LOCKS + 1)
    bare_stack = host.read(COCKPIT_PAM)
    host.module("user_lock", users=locked)
    assert not host.admits(locked[-1])
    return (
        _timer(host, host.read(COCKPIT_PAM), _in_turn([bystander]), is_asked=False),
        _timer(host, bare_stack, _in_turn([bystander]), is_asked=False),
    )


def _in_turn(names: list[str]) -> Iterator[str]:
    for turn in count():
        yield names[turn * STRIDE % len(names)]


def _timer(host: Host, stack: str, users: Iterator[str], *, is_asked: bool) -> Measure:
    """Return a function that gives Cockpit this PAM file, and returns the median seconds of a few logins."""

    def log_in(user: str) -> float:
        answers = [PASSWORD]
        if is_asked:
            answers.append(code(secret_of(user)))
        request = {"user": user, "answers": answers, "client": "127.0.0.1"}
        outcome = json.loads(host.output(LOGIN, stdin=json.dumps(request)))
        assert (outcome["status"], outcome["unused_answers"]) == (0, 0), outcome
        return float(outcome["seconds"])

    def measure() -> float:
        host.write(COCKPIT_PAM, stack)
        return statistics.median(log_in(next(users)) for _login in range(LOGINS))

    return measure


JOBS = {
    "the PAM stack of a login with a code, among 1,000 secrets": with_secrets_and_bare,
    "the PAM stack of a login beside 2,000 locks": with_locks_and_bare,
}
