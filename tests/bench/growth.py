"""Jobs that weigh on the access model or a parser. Each gives a function that runs a module and returns seconds."""

import json
import time

PEOPLE = """for n in $(seq 0 199); do
    echo "person$n:x:$((5000 + n)):100::/:/bin/sh" >>/etc/passwd; echo "person$n:x0:20000::::::" >>/etc/shadow
    echo "team$n:x:$((5000 + n)):person$n" >>/etc/group
done"""


def services(host, count):
    host.output(
        f"for n in $(seq 0 {count - 1}); do printf '[Service]\\nExecStart=/bin/true\\n'"
        " >/etc/systemd/system/unit$n.service; done; systemctl daemon-reload"
    )
    return {f"app{number}": {"services": f"unit{number}"} for number in range(count)}


def timed(action):
    def run():
        start = time.perf_counter()
        action()
        return time.perf_counter() - start

    return run


def audit_and_listing(host):
    """Each person is in a group of their own, which holds four applications, so no two have the same rules."""
    host.output(PEOPLE)
    delegations = {f"team{team}": [f"app{(team + step) % 200}" for step in range(4)] for team in range(200)}
    host.policy(applications=services(host, 200), delegations=delegations)
    names = [f"person{number}" for number in range(200)]

    def audit():
        assert all(len(user["applications"]) == 4 for user in host.module("access_info", users=names)["users"].values())

    return timed(audit), timed(lambda: host.output(f"for name in {' '.join(names)}; do sudo -ll -U $name; done"))


def cpu_of(host, module, **arguments):
    """Of the module and all that it starts, in check mode."""

    def run():
        done = host.drive(
            module, {**arguments, "_ansible_check_mode": True}, prefix="""bash -c 'TIMEFORMAT="%U %S"; time "$@"' -"""
        )
        assert not json.loads(done.stdout).get("failed"), done.stdout
        return sum(map(float, done.stderr.split()[-2:]))

    return run


def admin(host, scale):
    host.policy(applications=services(host, 20 * scale), admins={"users": "john"})
    return cpu_of(host, "access_info", users=["john"])


def dropins(host, scale):
    def files(word):
        return {f"60_rule{number}": {"content": f"bob ALL=/bin/echo {word}{number}"} for number in range(5 * scale)}

    host.policy(sudoers=files("old"))
    return cpu_of(host, "policy", sudoers=files("new"))


def settings(host, scale):
    return cpu_of(host, "policy", conf={"WebService": {f"Key{number}": {"raw": "a"} for number in range(99 * scale)}})


JOBS = {
    "`access_info` for an admin of 20 service applications": admin,
    "changing 5 drop-ins": dropins,
    "99 keys in cockpit.conf": settings,
}
