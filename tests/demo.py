"""make demo: roll the example inventory out to two lab hosts, and leave them running to be looked at."""

import subprocess
import sys

from tests.lab.__main__ import folder, up
from tests.lab.hosts import PASSWORD
from tests.lab.podman import BUILD, PROJECT

EXAMPLE = "docs/examples/inventory"
REPORT = BUILD / "audit"
RESTART = "sudo -n systemctl restart nginx"


def step(title):
    print(f"\n\033[1m== {title}\033[0m", flush=True)


def playbook(name, *arguments):
    inventories = ["-i", EXAMPLE, "-i", str(folder("demo").relative_to(PROJECT) / "inventory.json")]
    command = ["ansible-playbook", *inventories, f"cockpit_fleet.access.{name}", *arguments]
    print("$", *command, flush=True)
    done = subprocess.run(command, cwd=PROJECT, stdout=subprocess.PIPE, text=True, check=False)
    print(done.stdout)
    if done.returncode:
        sys.exit(f"The {name} playbook failed.")
    return done.stdout


def main():
    step("Boot two lab hosts")
    hosts = up("demo", ["bookworm", "trixie"])

    step(f"Roll out {EXAMPLE}")
    playbook("rollout")

    step("A delegated user restarts nginx, and an outsider cannot")
    for host in hosts:
        for user, should_work in (("alice", True), ("outsider", False)):
            done = host.run(RESTART, user=user)
            print(f"{user}@{host.name}$ {RESTART}  ->  exit status {done.returncode}  {done.stderr.strip()}")
            if (done.returncode == 0) != should_work:
                sys.exit("That is not what the policy says.")

    step("A second run changes nothing")
    if "2 hosts: 2 unchanged" not in playbook("rollout"):
        sys.exit("The second run changed something.")

    step("Someone edits a host by hand, and the audit finds it")
    hosts[1].output("echo 'bob ALL=NOPASSWD: /usr/bin/less /var/log/syslog' >>/etc/sudoers.d/55_nsapi_perms")
    playbook("audit", "-e", f"cockpit_audit_dest='{REPORT}'")

    step("Look for yourself")
    for host in hosts:
        print(f"Delegated tasks on {host.name}:  https://127.0.0.1:{host.web_port}/delegated_tasks")
    print(f"Accept the self-signed certificate, and log in as alice (web), bob (backup) or pat (root): {PASSWORD}")
    print(f"The audit report:  {(REPORT / 'audit.html').as_uri()}")
    print("Remove the hosts with: make demo-down")


if __name__ == "__main__":
    main()
