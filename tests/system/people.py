"""A person on a lab host: what they can start now, and what they already have running."""

import shlex
import subprocess
import time

from tests.lab.hosts import PASSWORD

from .support import is_alive

NOTHING_OPEN = {"login": False, "sudo": False}
ALL_OPEN = {"login": True, "sudo": True}
SECONDS_BETWEEN_TRIES = 1


def settles_on(expected, observe, seconds):
    """Wait until `observe()` returns `expected`, and otherwise fail with the last thing that it returned."""
    deadline = time.monotonic() + seconds
    observed = observe()
    while observed != expected and time.monotonic() < deadline:
        time.sleep(SECONDS_BETWEEN_TRIES)
        observed = observe()
    assert observed == expected, f"After {seconds:.0f} s, expected {expected}, but found {observed}"


class Person:
    def __init__(self, host, name, cleanup):
        self.host = host
        self.name = name
        self.in_directory = "@" in name
        self.processes = {}  # the id of each process that `start_work` left running, by its description
        self._cleanup = cleanup
        self._session = None

    def start_work(self):
        """Log in to Cockpit and become root there, and start a long command through sudo over SSH."""
        self._session = self._cleanup.enter_context(self.host.session(self.name))
        self.processes = {"Cockpit session": int(self._session.spawn("sh", "-c", "echo $PPID"))}
        # sudo-rs 0.2.5 cannot ask for a password in the way that Cockpit needs.
        if "sudo-rs" not in self.host.flavour:
            assert self._session.start("sudo")
            assert self._session.root_id() == "0"
            self.processes["root in Cockpit"] = int(self._session.spawn("sh", "-c", "echo $PPID", superuser="require"))
        self.processes["sudo command"] = self.start_over_ssh(as_root=True)
        assert self.running() == list(self.processes)

    def start_over_ssh(self, as_root):
        """Start a command that ignores polite signals, and return its process id."""
        name = shlex.quote(self.name)
        self.host.output(
            f"home=$(getent passwd {name} | cut -d: -f6); mkdir -p $home; cp -r /root/.ssh $home; chown -R {name} $home"
        )
        command = "sh -c 'trap \"\" TERM HUP; echo $$ $(id -u); exec sleep 9999'"
        if as_root:
            command = f"echo {PASSWORD} | sudo -S -p '' {command}"
        ssh = subprocess.Popen(
            [*self.host.ssh_command(self.name), command], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
        )
        self._cleanup.enter_context(ssh)
        self._cleanup.callback(ssh.kill)
        process_id, user_id = ssh.stdout.readline().split()
        assert (user_id == "0") == as_root
        return int(process_id)

    def running(self):
        """Return the descriptions of this person's processes that are still alive. This looks up no account."""
        alive = self.host.alive(self.processes.values())
        return [description for description, process_id in self.processes.items() if process_id in alive]

    def has_live_session(self):
        return is_alive(self._session)

    def can_start(self):
        """Try a real Cockpit login and a real sudo, and return whether each of them worked."""
        return {"login": self.host.admits(self.name), "sudo": self.host.can_with(PASSWORD, self.name, "true")}

    def can_use_polkit(self):
        return self.host.succeeds("systemctl --no-ask-password stop nginx", user=self.name)
