"""Hosts with stored grants, and the runs that give them one more."""

import json
import time
from collections.abc import Callable

from tests.lab.controller import Controller
from tests.system.support import APPLICATIONS, Host

EXTRA_NAME = "one-more"
EXTRA_TERMS = {"users": "john", "applications": "web", "login": True, "sudo": True}
PEOPLE = """for n in $(seq 0 299); do
    echo "person$n:x:$((5000 + n)):100::/:/bin/sh" >>/etc/passwd; echo "person$n:x0:20000::::::" >>/etc/shadow
done"""
CPU_METER = """bash -c 'TIMEFORMAT="%U %S"; time "$@"' -"""
# Every Python runs a file of this name when it starts, even with -I.
LOG_PYTHONS = """mkdir /var/log/pythons; chmod 1777 /var/log/pythons
echo 'import os, sys; open("/var/log/pythons/" + os.urandom(8).hex(), "w").write(str(sys.orig_argv))' \\
    >/usr/lib/python3/dist-packages/log_starts.pth"""
AWAIT_IDLE = "while systemctl list-jobs --no-legend | grep -q cockpit-access; do sleep 0.2; done"
TIMER_ACCURACY_SECONDS = 3


def end_after(hours: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() + 3600 * hours))


def store(host: Host, count: int) -> None:
    """Give the host an allow list, applications, and grants for different people with different ends.

    Every host gets the same accounts, so that hosts differ only in their grants.
    """
    host.output(PEOPLE)
    grants = {}
    for number in range(count):
        grants[f"grant{number}"] = {**EXTRA_TERMS, "users": f"person{number}", "until": end_after(24 + number)}
    host.policy(applications=APPLICATIONS, login={"allow_users": "pat"}, grants=grants)
    await_idle(host)


def await_idle(host: Host) -> None:
    """Wait for the program that the timer starts after a change, so that it disturbs no measurement."""
    time.sleep(TIMER_ACCURACY_SECONDS)
    host.output(AWAIT_IDLE)


def revoke_extra(host: Host) -> None:
    host.module("grant", name=EXTRA_NAME, state="absent")
    await_idle(host)


def playbook_seconds(host: Host, controller: Controller) -> Callable[[], float]:
    """Return a function that times the `grant` playbook, and then revokes the grant. It has run once, to warm up."""
    arguments = ["--limit", host.name]
    for key, value in {**EXTRA_TERMS, "name": EXTRA_NAME, "duration": "4h"}.items():
        arguments += ["-e", f"cockpit_grant_{key}={value}"]

    def run() -> float:
        start = time.perf_counter()
        output = controller.playbook("cockpit_fleet.access.grant", *arguments)
        seconds = time.perf_counter() - start
        assert "user john gained root" in output, output
        revoke_extra(host)
        return seconds

    run()
    return run


def module_cpu(host: Host) -> Callable[[], float]:
    """Return a function that measures the CPU of the `grant` module and all that it starts, and then revokes."""

    def run() -> float:
        done = host.drive("grant", {**EXTRA_TERMS, "name": EXTRA_NAME, "until": end_after(4)}, prefix=CPU_METER)
        assert json.loads(done.stdout)["effects"], done.stdout
        revoke_extra(host)
        return sum(map(float, done.stderr.split()[-2:]))

    return run


def pythons_started(host: Host) -> tuple[int, int]:
    """Return how many of our Pythons a daemon-reload starts, and how many a boot starts."""
    host.output(LOG_PYTHONS)
    host.output("systemctl daemon-reload")
    by_reload = take_python_count(host)
    host.reboot()
    return by_reload, take_python_count(host)


def take_python_count(host: Host) -> int:
    await_idle(host)
    return len(host.output("grep -rl cockpit-access /var/log/pythons; rm -f /var/log/pythons/*").split())
