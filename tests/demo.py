"""make demo: a plan, a task, a grant that ends, a lock and the audit, on two lab hosts that stay to be looked at."""

import os
import re
import shlex
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta

from tests.lab.__main__ import folder, up
from tests.lab.hosts import PASSWORD
from tests.lab.podman import BUILD, PROJECT

EXAMPLE = "docs/examples/inventory"
REPORT = BUILD / "audit"
GRANT_LASTS = timedelta(seconds=25)
ANSIBLES_OWN = re.compile(r"(PLAY|TASK) .*\*$|(ok|changed|skipping|included): |\S+ +: ok=|to (undo|revoke): |\[WARN|$")


def step(title):
    print(f"\n\033[1m{title}\033[0m", flush=True)


def ansible(program, *arguments):
    inventories = ["-i", EXAMPLE, "-i", str(folder("demo") / "inventory.json")]
    done = subprocess.run(
        [program, *inventories, *arguments],
        cwd=PROJECT,
        env={**os.environ, "ANSIBLE_PIPELINING": "true", "ANSIBLE_NOCOLOR": "true"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    if done.returncode:
        sys.exit(done.stdout)
    return done.stdout


def playbook(name, *arguments, lines=None):
    """Prints what the playbook has to say, without Ansible's list of tasks."""
    print(f"$ ansible-playbook cockpit_fleet.access.{name}", shlex.join(arguments), flush=True)
    said = ansible("ansible-playbook", f"cockpit_fleet.access.{name}", *arguments).splitlines()
    for line in [line for line in said if not ANSIBLES_OWN.match(line)][:lines]:
        print("  " + line)


def attempt(host, user, command, should_work):
    done = host.run(command, user=user)
    print(f"{user}@{host.name}$ {command}\n  {(done.stdout + done.stderr).splitlines()[0]}", flush=True)
    if (done.returncode == 0) != should_work:
        sys.exit("That is not what the policy says.")


def main():
    hosts = up("demo", ["bookworm", "trixie"])
    host = hosts[-1]

    step(f"The plan says who would gain and lose what by {EXAMPLE}")
    playbook("rollout", "--check")
    playbook("rollout", lines=1)

    step("A task runs as root, and takes only the values that the policy describes")
    attempt(host, "alice", "cockpit-task web.log-size folder=nginx", True)
    attempt(host, "alice", "cockpit-task web.log-size folder=../../root", False)

    step("A grant ends by itself")
    end = datetime.now(UTC) + GRANT_LASTS
    grant = f"cockpit_grant_users=outsider cockpit_grant_applications=console cockpit_grant_until={end:%FT%TZ}"
    playbook("grant", "--limit", host.name, "-e", grant)
    attempt(host, "outsider", "sudo -n console status", True)
    time.sleep(max(0, (end - datetime.now(UTC)).total_seconds() + 2))
    print(f"... at {datetime.now(UTC):%H:%M:%S}")
    attempt(host, "outsider", "sudo -n console status", False)

    step("A lock holds against any rule, even one that is written by hand")
    host.write("/etc/sudoers.d/old", "john, alice ALL=NOPASSWD: /usr/bin/less /var/log/syslog\n", "0440")
    playbook("lock", "-e", "cockpit_access_lock=john")
    attempt(host, "john", "sudo -n less /var/log/syslog", False)

    step("The audit finds that the same rule makes alice root")
    playbook("audit", "-e", f'cockpit_audit_dest="{REPORT}"')

    step("Look for yourself")
    for one in hosts:
        print(f"Delegated tasks on {one.name}: https://127.0.0.1:{one.web_port}/delegated_tasks")
    print(f"Accept the self-signed certificate, and log in as alice, bob or pat (who has root) with: {PASSWORD}")
    print(f"The audit: {(REPORT / 'audit.html').as_uri()}")
    print("To remove the hosts: make demo-down")


if __name__ == "__main__":
    main()
