"""sudo-rs 0.2.8 to 0.2.13 does not ask PAM's account stack for sudoedit, so a lock in PAM does not block that."""

import json

import pytest

from tests.unit.simulated import sudo
from tests.unit.simulated.machine import Machine

from .support import BACKUP, findings, report_on

LATE_FILE = "/etc/sudoers.late"


def machine_with(version: str, commands: str) -> Machine:
    """Return a host with this sudo-rs, and a rule for bob that it reads after every drop-in."""
    machine = Machine("sudo-rs")
    sudo.install(machine, machine.flavour.sudo, sudo_rs=version)
    machine.write(LATE_FILE, f"bob ALL=(ALL) {commands}\n", 0o440)
    machine.append("/etc/sudoers", f"@include {LATE_FILE}\n")
    return machine


def usable_commands(machine: Machine) -> set[tuple[str, str]]:
    rows = report_on(machine, "bob")["commands"]
    return {(row["command"], row["via"]) for row in rows if not row["blocked_by"]}


@pytest.mark.parametrize("version", ["0.2.8", "0.2.13"])
@pytest.mark.parametrize("tag", ["NOPASSWD:", "PASSWD:"])
def test_a_locked_user_keeps_sudoedit_and_nothing_else(version: str, tag: str) -> None:
    machine = machine_with(version, f"{tag} sudoedit /etc/motd, {BACKUP}")
    machine.attempt("user_lock", users=["bob"])

    assert usable_commands(machine) == {("sudoedit /etc/motd", LATE_FILE)}
    assert "sudo" in findings(machine)["lock_incomplete"]


@pytest.mark.parametrize("commands", ["ALL", "sudoedit /etc/shadow"])
def test_the_lock_and_the_audit_name_the_file_that_still_gives_root(commands: str) -> None:
    machine = machine_with("0.2.13", commands)

    assert LATE_FILE in json.dumps(machine.attempt("user_lock", users=["bob"])["warnings"])
    paths = report_on(machine, "bob")["root_paths"]
    assert [path["via"] for path in paths if not path["blocked_by"]] == [LATE_FILE]


@pytest.mark.parametrize(
    ("version", "commands"),
    [
        ("0.2.7", "ALL"),
        ("0.2.14", "ALL"),
        ("0.2.14", "sudoedit /etc/motd"),
        ("0.2.13", BACKUP),
        ("0.2.13", "ALL, !sudoedit"),
    ],
)
def test_the_lock_holds_on_other_versions_and_for_other_commands(version: str, commands: str) -> None:
    machine = machine_with(version, commands)
    assert usable_commands(machine)

    machine.module("user_lock", users=["bob"])

    assert usable_commands(machine) == set()
    assert "lock_incomplete" not in findings(machine)


def test_a_rule_before_the_lock_file_is_denied() -> None:
    machine = machine_with("0.2.13", BACKUP)
    machine.by_hand("bob ALL=(ALL) NOPASSWD: sudoedit /etc/motd")
    machine.module("user_lock", users=["bob"])

    assert usable_commands(machine) == set()


def test_the_password_is_still_checked() -> None:
    machine = machine_with("0.2.13", "sudoedit /etc/motd")
    machine.write("/etc/pam.d/sudo", "auth requisite pam_deny.so\naccount required pam_permit.so\n")

    assert [bool(row["blocked_by"]) for row in report_on(machine, "bob")["commands"]] == [True]
