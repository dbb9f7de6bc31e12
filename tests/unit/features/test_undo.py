"""What an undo puts back: each kind of file, the commands that a change ran, and Cockpit's process."""

import json

import pytest

from tests.unit.simulated import mishaps, programs
from tests.unit.simulated.extras import Firewalld, SELinux
from tests.unit.simulated.machine import Machine

from .support import CONF, DROPINS, OTHER_SECRET, SECRET, STATE, mentions

DATABASE = "/var/lib/nethserver/db/configuration"
RESTART = ["systemctl", "try-restart", "cockpit"]
NEEDS_RESTART = {"conf": {"WebService": {"AllowUnencrypted": False}}}
# It edits a database, replaces a file, removes one, and adds one in a new folder.
EVERY_KIND_OF_STEP = {
    "delegations": {},
    "conf": {"WebService": {"LoginTitle": "New"}},
    "sudoers": {"70_by_hand": {"state": "absent"}},
    "listen": {"port": 9443},
}


def machine_before_the_change():
    machine = Machine()
    machine.write(DATABASE, "cockpit.socket=service|delegation|g1:web\n")
    machine.write(CONF, "[WebService]\nLoginTitle = Old\n")
    machine.by_hand("# nothing")
    return machine


def roll_back(machine):
    return machine.module("transaction", state="rolled_back")


@pytest.mark.parametrize("mishap", ["kill", "disk error"])
@pytest.mark.parametrize("confirm_within", [0, 60])
def test_a_kill_or_an_error_at_any_step_leaves_one_whole_policy(mishap, confirm_within):
    policy = {**EVERY_KIND_OF_STEP, "confirm_within": confirm_within}
    undisturbed = machine_before_the_change()
    old = undisturbed.snapshot()
    changes = mishaps.changes_of(undisturbed, **policy)
    assert len(changes) > 10

    for point, change in enumerate(changes):
        machine = machine_before_the_change()
        has_succeeded = False
        if mishap == "kill":
            mishaps.kill(machine, point, **policy)
            machine.policy()
        else:
            with mishaps.disk_error(machine, point):
                has_succeeded = not machine.attempt(**policy).get("failed")
        if has_succeeded or "New" in machine.read(CONF):  # the mishap came too late to matter
            for path in (DATABASE, CONF, f"{DROPINS}/70_by_hand"):
                assert machine.read(path) == undisturbed.read(path), change
            assert machine.systemd.cockpit_ports() == [9443], change
            roll_back(machine)
        machine.remove(DATABASE + ".lock")  # e-smith ignores a stale lock
        for path in machine.listing(STATE):
            if path.endswith(".new"):  # a temporary file in our own folder, which nothing reads
                machine.remove(path)
        assert machine.changed_since(old) == [], change


def commands_that_change_the_port(machine):
    """Return the verbs of those commands that ran since the last call of this function."""
    verbs = ("-a", "-d", "--add-port=9443/tcp", "--remove-port=9443/tcp", "restart")
    found = [word.partition("=")[0] for call in machine.calls for word in call if word in verbs]
    machine.calls.clear()
    return found


def test_an_undo_runs_the_inverses_backwards_and_then_repeats_the_rest(machine):
    SELinux(machine)
    Firewalld(machine)
    listen = {"port": 9443, "firewall": True}
    forwards = ["-a", "--add-port", "--add-port", "restart"]
    backwards = ["--remove-port", "--remove-port", "-d", "restart"]

    machine.fail("firewall-cmd", "--zone=public", "--add-port=9443/tcp", times=1)
    assert mentions(machine.refusal(listen=listen), "firewall-cmd", "undone")
    assert commands_that_change_the_port(machine) == ["-a", "--add-port", "--add-port", *backwards]

    machine.policy(listen=listen)
    assert commands_that_change_the_port(machine) == forwards
    assert not machine.policy(listen=listen)["changed"]
    roll_back(machine)
    assert commands_that_change_the_port(machine) == backwards


def test_a_diff_shows_that_a_secret_changed_but_not_the_secret(machine):
    machine.policy(second_factor={"users": "john", "secrets": {"john": SECRET}})
    changed = machine.policy(second_factor={"users": "john", "secrets": {"john": OTHER_SECRET}})
    for result in (changed, roll_back(machine)):
        [diff] = result["diff"]
        assert (diff["before"], diff["after"]) == ("(a secret)\n", "(another secret)\n")


def test_a_deferred_restart_waits_for_a_module_that_may_restart(machine):
    machine.systemd.start("cockpit.service")
    assert machine.policy(**NEEDS_RESTART, restart=False)["restart"] == "deferred"
    machine.module("application", name="absent", state="absent")
    assert RESTART not in machine.calls
    assert machine.policy()["restart"] == "done"
    assert machine.policy()["restart"] == "not_needed"
    assert roll_back(machine)["restart"] == "done"


def test_an_undo_restarts_only_a_process_that_has_read_the_change(machine):
    machine.systemd.start("cockpit.service")
    machine.fail("runuser", "-u", "deploy")
    assert "undone" in machine.refusal(**NEEDS_RESTART, sudoers={"60_own": {"content": "# nothing"}})
    assert RESTART not in machine.calls

    machine.policy(**NEEDS_RESTART, confirm_within=60)
    machine.advance(60)
    assert machine.calls.count(RESTART) == 2


def test_a_journal_entry_of_format_1_keeps_its_commands_and_its_restart(machine):
    machine.systemd.start("cockpit.service")
    machine.add_program("/usr/bin/x", programs.answering())
    commands = [{"argv": ["x"], "may_fail": True, "rewrites": []}]
    stored = {"format": 1, "id": "a", "steps": [], "pokes": commands, "restart_unless": 3}
    machine.write(f"{STATE}/journal/000001.open", json.dumps(stored))
    machine.policy()
    assert [call for call in machine.calls if call in (["x"], RESTART)] == [["x"], RESTART]
