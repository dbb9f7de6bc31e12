"""A lab host with the questions that tests put to it.

Most tests run a module straight on the host, through ssh and sudo as Ansible does but without its start-up time.
"""

import json
import shlex
import time
from pathlib import Path

import ansible
import pytest
import websocket

from tests.lab import cockpit
from tests.lab.hosts import LabHost, boot
from tests.lab.podman import BUILD, PROJECT

FILES = Path(__file__).parent / "files"
BYTECODE = BUILD / "lab" / "bytecode"  # shared, so that each new host need not compile Ansible again
MOUNTS = {
    Path(ansible.__file__).parent: "/opt/lab/ansible:ro",
    PROJECT / "plugins": "/opt/lab/ansible_collections/cockpit_fleet/access/plugins:ro",
    FILES: "/opt/lab/files:ro",
    BYTECODE: "/opt/lab/bytecode:rw",
}
DRIVE = "env PYTHONPATH=/opt/lab PYTHONPYCACHEPREFIX=/opt/lab/bytecode python3 /opt/lab/files/drive.py"
MANAGED = "/etc/sudoers /etc/sudoers.d /etc/cockpit /etc/pam.d /etc/polkit-1 /etc/systemd/system /usr/local/share"
MANAGED += " /usr/local/libexec/cockpit-task /usr/local/bin/cockpit-task"
SNAPSHOT = f"""
find {MANAGED} /var/lib/cockpit-access/configuration /var/lib/nethserver -path '*/ws-certs.d' -prune -o \\
    -type f -printf '%m %U:%G ' -exec md5sum {{}} \\; -o -printf '%m %p %l\\n' 2>/dev/null | sort
"""

COCKPITS = ("bookworm", "trixie", "backports")
SUDOS = ("bullseye", "trixie", "sudo-rs")
CONF = "/etc/cockpit/cockpit.conf"
BACKUP = "/usr/local/sbin/backup-now"
CONSOLE = "/usr/local/sbin/console"
APPLICATIONS = {"web": {"services": ["nginx"]}, "backup": {"commands": [BACKUP]}}
POLICY = {"applications": APPLICATIONS, "delegations": {"web operators": ["web"], "g1": ["backup"]}}
VACUUM = {
    "description": "Vacuum one database",
    "command": CONSOLE + " --dbname {name} {mode}",
    "parameters": {
        "name": {"pattern": "[a-z_]+", "description": "The database"},
        "mode": {"choices": ["--full", "--analyze"], "default": "--analyze"},
    },
}
AT_TERMINAL = "/opt/lab/files/at_terminal.py"
HOLD_FLAG = "/run/lab-hold"
HOLD_DROPIN = f"""[Service]
ExecStartPre=/bin/sh -c 'while [ -e {HOLD_FLAG} ]; do sleep 0.1; done'
TimeoutStartSec=infinity
"""
SSSD_UNITS = "sssd.service sssd-nss.socket sssd-pam.socket sssd-sudo.socket"
WORKER = "[Service]\nExecStart=/bin/sleep 9999\n"


def on(*flavours):
    return pytest.mark.parametrize("host", flavours, indirect=True)


def first_on(first, *others):
    """`make test` runs the first host, and `make matrix` the rest."""
    return on(first, *(pytest.param(flavour, marks=pytest.mark.matrix) for flavour in others if flavour != first))


def on_each_cockpit(first, *others):
    return first_on(first, *COCKPITS, *others)


def eventually(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not come about"
        time.sleep(0.2)


def is_alive(session):
    try:
        return session.spawn("echo", "here") == "here"
    except (OSError, websocket.WebSocketException):
        return False


def warnings_of(result):
    return " ".join(
        one if isinstance(one, str) else json.dumps(one, ensure_ascii=False) for one in result.get("warnings", [])
    )


def effects_of(result, *kinds):
    """As a set of sentences."""
    return {
        " ".join(
            [
                one.get("user") or "%" + one["group"],
                one["change"],
                one["name" if one["what"] in ("application", "command") else "what"],
            ]
        )
        for one in result["effects"]
        if not kinds or one["what"] in kinds
    }


class Host(LabHost):
    @classmethod
    def boot(cls, name, flavour, mounts=None):
        BYTECODE.mkdir(parents=True, exist_ok=True)
        return cls(**vars(boot(name, flavour, {**MOUNTS, **(mounts or {})})))

    def drive(self, module, arguments, account="deploy", prefix="", **mishap):
        request = json.dumps({"module": module, "arguments": arguments, **mishap})
        return self.run(f"{'sudo -n ' * (account != 'root')}{prefix} {DRIVE}", stdin=request, account=account)

    def attempt(self, module, /, check=False, account="deploy", **arguments):
        done = self.drive(module, {**arguments, "_ansible_check_mode": check, "_ansible_diff": True}, account)
        assert "Traceback" not in done.stdout + done.stderr, done.stdout + done.stderr
        assert done.stdout, done.stderr
        return json.loads(done.stdout)

    def module(self, module, /, **arguments):
        result = self.attempt(module, **arguments)
        assert not result.get("failed"), result["msg"]
        return result

    def policy(self, **arguments):
        return self.module("policy", **arguments)

    def converge(self, module="policy", /, **arguments):
        """Apply, and see that check mode foretold the change and that a second run makes none."""
        before = self.snapshot()
        foretold = self.module(module, check=True, **arguments)
        changed = set(self.snapshot()) ^ set(before)
        assert not changed, changed
        result = self.module(module, **arguments)
        assert result["changed"]
        for key in ("changed", "files", "diff", "gained", "lost", "effects", "restart"):
            assert foretold[key] == result[key], key
        assert not self.module(module, **arguments)["changed"]
        return result

    def refusal(self, module="policy", /, **arguments):
        """The message of a run that fails and leaves the host as it was."""
        before = self.snapshot()
        result = self.attempt(module, **arguments)
        assert result.get("failed"), result
        changed = set(self.snapshot()) ^ set(before)
        assert not changed, changed
        return result["msg"]

    def snapshot(self):
        return self.output(SNAPSHOT).splitlines()

    def read(self, path):
        return self.run(f"cat {shlex.quote(path)}").stdout

    def exists(self, path):
        return self.succeeds(f"test -e {shlex.quote(path)}")

    def can(self, user, command):
        """Whether sudo really runs the command for this user, with no password and no terminal."""
        return self.succeeds(f"sudo -n {command}", user=user)

    def can_with(self, password, user, command):
        return self.succeeds(f"sudo -k -S {command}", user=user, stdin=password + "\n")

    def by_hand(self, text, name="70_by_hand"):
        self.write(f"/etc/sudoers.d/{name}", text + "\n", "0440")

    def journal(self, arguments=""):
        """Return journalctl's output, after journald has stored everything that was sent to it."""
        return self.output(f"journalctl --sync && journalctl {arguments}")

    def module_has_open(self, path):
        """Whether a running module has this file open, as it does while it waits for the file's lock."""
        listing = "for pid in $(pgrep -f 'files/driv[e].py'); do readlink /proc/$pid/fd/*; done"
        return path in self.run(listing).stdout.splitlines()

    def hold_reverts(self):
        """Make the undo that a revert timer starts wait for `release_reverts` or a reboot.

        A test can then use a short `confirm_within`, however long its own steps take.
        """
        self.write("/run/systemd/system/cockpit-access-revert-.service.d/hold.conf", HOLD_DROPIN)
        self.output(f"touch {HOLD_FLAG} && systemctl daemon-reload")

    def release_reverts(self):
        self.output(f"rm {HOLD_FLAG}")

    def fire_revert_timer(self, number):
        """Do what the deadline of an unconfirmed change does, and wait until the undo has finished."""
        unit = f"cockpit-access-revert-{number}"
        assert self.succeeds(f"systemctl is-active {unit}.timer")
        self.output(f"systemctl start --wait {unit}.service")

    def restart_sssd(self):
        """Restart sssd with empty caches, and wait until sudo works again.

        The responders' sockets start after sssd.service does, and sudo fails for everyone until its socket listens.
        """
        self.output(f"systemctl stop {SSSD_UNITS} && rm -f /var/lib/sss/db/* /var/lib/sss/mc/*")
        self.output(f"systemctl start {SSSD_UNITS}")
        eventually(lambda: self.can("deploy", "true"))

    def stop_directory(self):
        """Stop the domain controller, and make sssd forget what it had learnt from it."""
        self.output("systemctl stop samba-ad-dc")
        self.restart_sssd()

    def login(self, user, **options):
        return cockpit.login(self.web_port, user, **options)

    def admits(self, user):
        return self.login(user).status == 200

    def session(self, user, **options):
        return self.login(user, **options).session()
