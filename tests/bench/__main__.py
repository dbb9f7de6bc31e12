"""make bench: time whole ansible-playbook runs in alternating pairs, and print the median ratios."""

import argparse
import contextlib
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.lab.controller import ENVIRONMENT, Controller
from tests.lab.hosts import boot
from tests.lab.podman import BUILD, remove
from tests.system.crowds import hash_passwords_with_sha512
from tests.system.support import Host

from . import grants, growth, job, logins

STOCK_COLLECTIONS = BUILD / "stock"
ROLE = {"roles": ["cockpit_fleet.access.cockpit_access"]}
PING = {"tasks": [{"ansible.builtin.ping": {}}]}
RESET = """rm -rf /etc/sudoers.d/5* /etc/cockpit/cockpit.conf /var/lib/cockpit-access
sed -i /reauthorize/d /etc/pam.d/cockpit"""
METER = """#!/usr/bin/python3
import resource, subprocess, sys
status = subprocess.call(["/usr/bin/python3", *sys.argv[1:]])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=open("/run/peaks", "a"))
sys.exit(status)
"""


def controller_cpu():
    """Of Ansible, its workers and its ssh clients. The lab hosts are no children of ours."""
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def format_seconds(seconds):
    if seconds < 0.1:
        return f"{seconds * 1000:.0f} ms"
    return f"{seconds:.2f} s"


class Bench:
    def __init__(self, cleanup, rounds):
        self.cleanup, self.rounds = cleanup, rounds

    def fleet(self, count, scale=1):
        hosts = []
        self.cleanup.callback(lambda: remove([host.container for host in hosts]))

        def add(number):
            host = boot(f"host{number}", ("bookworm", "trixie")[number % 2])
            hosts.append(host)
            job.install_scripts(host, scale)

        with ThreadPoolExecutor(2) as pool:
            list(pool.map(add, range(count)))
        return sorted(hosts, key=lambda host: int(host.name[4:]))

    def timed(
        self, hosts, play, policy=None, changes=False, before=None, python="/usr/bin/python3", clock=time.perf_counter
    ):
        """A function that runs the play once and returns its seconds. It has run once already, to warm up."""
        folder = Path(self.cleanup.enter_context(tempfile.TemporaryDirectory()))
        controller = Controller(
            folder,
            hosts,
            ANSIBLE_COLLECTIONS_PATH=f"{ENVIRONMENT['ANSIBLE_COLLECTIONS_PATH']}:{STOCK_COLLECTIONS}",
            ANSIBLE_SSH_ARGS="-o ControlMaster=auto -o ControlPersist=600",
        )
        for variables in controller.inventory["all"]["hosts"].values():
            variables["ansible_python_interpreter"] = python
        controller.set_policy(policy or {})
        controller.write_play("play.yml", **play)
        controller.playbook("play.yml")

        def run():
            for host in hosts if before else ():
                host.output(before)
            start = clock()
            output = controller.playbook("play.yml")
            seconds = clock() - start
            assert output.count("changed=0") == (0 if changes else len(hosts)), output
            return seconds

        return run

    def compare(self, title, target, measured, floor, factor=1, rounds=None):
        pairs = [(measured(), floor()) for _round in range(rounds or self.rounds)]
        ratios = sorted(factor * top / bottom for top, bottom in pairs)
        seconds = " / ".join(format_seconds(statistics.median(side)) for side in zip(*pairs, strict=True))
        figure = f"{statistics.median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})"
        print(f"| {title} | {target} | {figure} | {seconds} |", flush=True)

    def one_task(self):
        hosts = self.fleet(4)
        ping, converged = self.timed(hosts, PING), self.timed(hosts, ROLE, job.policy())
        self.compare("converged role run / one `ping` task", "at most 1.25", converged, ping)
        first = self.timed(hosts, ROLE, job.policy(), changes=True, before=RESET)
        self.compare("first apply, with confirmation / one `ping` task", "at most 4", first, ping)

    def forty(self):
        hosts = self.fleet(40)
        ping, converged = (
            self.timed(hosts, PING, clock=controller_cpu),
            self.timed(hosts, ROLE, job.policy(), clock=controller_cpu),
        )
        self.compare(
            "controller CPU at 40 hosts: converged role run / one `ping` task", "at most 1.6", converged, ping, rounds=5
        )

    def stock(self):
        if not STOCK_COLLECTIONS.exists():  # for community.general.pamd
            install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile", "--target"]
            subprocess.run([*install, STOCK_COLLECTIONS, "ansible>=12,<13"], check=True)
        ours, theirs = self.fleet(4), self.fleet(4)
        converged = self.timed(ours, ROLE, job.policy())
        for host in theirs:
            host.output("mkdir /var/lib/cockpit-access")
        stock = self.timed(theirs, {"become": True, "tasks": job.stock_tasks(ours[0])})
        title = "the same files by `copy` with `validate` and `pamd` / our converged run"
        self.compare(title, "at least 10", stock, converged, rounds=3)

    def large(self):
        hosts = self.fleet(4, scale=10)
        small = self.timed(self.fleet(4), ROLE, job.policy())
        self.compare("ten times the job / the job", "at most 2.5", self.timed(hosts, ROLE, job.policy(10)), small)
        hosts[0].write("/usr/local/bin/metered-python", METER, "0755")
        self.timed(
            hosts[:1], ROLE, job.policy(10), changes=True, before=RESET, python="/usr/local/bin/metered-python"
        )()
        peak = max(map(int, hosts[0].output("cat /run/peaks").split())) * 1024 / 1e6
        print(f"| the module's peak memory at ten times the job | under 60 MB | {peak:.0f} MB | |", flush=True)

    def hundred(self):
        hosts = self.fleet(100)
        many, few = self.timed(hosts, ROLE, job.policy()), self.timed(hosts[:10], ROLE, job.policy())
        self.compare("time per host at 100 lab hosts / at 10", "at most 1.2", many, few, factor=0.1, rounds=3)

    def module_host(self):
        host = Host.boot("model", "trixie")
        self.cleanup.callback(host.remove)
        return host

    def audit(self):
        host = self.module_host()
        title = "`access_info` for 200 people and 200 service applications / `sudo -ll` for each"
        self.compare(title, "at most 3", *growth.audit_and_listing(host), rounds=3)

    def hundredfold(self):
        for title, prepare in growth.JOBS.items():
            runs = [prepare(self.module_host(), scale) for scale in (100, 10)]
            self.compare(f"CPU at 100 times / at 10 times: {title}", "at most 10", *runs, rounds=3)

    def grants(self):
        hosts, playbooks = [], []
        for count in (300, 3):
            host = self.module_host()
            grants.store(host, count)
            folder = self.cleanup.enter_context(tempfile.TemporaryDirectory())
            controller = Controller(folder, [host], ANSIBLE_SSH_ARGS="-o ControlMaster=auto -o ControlPersist=600")
            hosts.append(host)
            playbooks.append(grants.playbook_seconds(host, controller))
        self.compare("the `grant` playbook with 300 stored grants / with 3", "at most 1.5", *playbooks)
        modules = [grants.module_cpu(host) for host in hosts]
        self.compare("CPU of the `grant` module alone with 300 stored grants / with 3", "none", *modules, rounds=5)

        many, few = (grants.pythons_started(host) for host in hosts)
        for event, with_many, with_few in zip(("`systemctl daemon-reload`", "a boot"), many, few, strict=True):
            title = f"our Pythons that {event} starts, with 300 grants and with 3"
            print(f"| {title} | the same | {with_many} and {with_few} | |", flush=True)

    def logins(self):
        """The ratios depend on the cost of checking a password, so each is measured with a slow and a quick hash."""
        for title, prepare in logins.JOBS.items():
            host = Host.boot("logins", "trixie")
            try:
                timers = prepare(host)
                self.compare(f"{title}, with yescrypt passwords / the bare stack", "at most 3", *timers)
                hash_passwords_with_sha512(host)
                self.compare(f"{title}, with SHA-512 passwords / the bare stack", "at most 3", *timers)
            finally:
                host.remove()


def main():
    parts = ["one_task", "forty", "stock", "large", "hundred", "audit", "hundredfold", "grants", "logins"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--rounds", type=int, default=15)
    arguments = parser.parse_args()
    print("| Measure | Target | Median (range) | Median times |\n|---|---|---|---|", flush=True)
    for part in arguments.only or parts:
        with contextlib.ExitStack() as cleanup:
            getattr(Bench(cleanup, arguments.rounds), part)()


if __name__ == "__main__":
    main()
