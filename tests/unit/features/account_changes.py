"""Rename and delete the accounts of a simulated machine, as usermod, groupmod or a directory's admin would."""

import grp
import pwd
import re

from tests.unit.simulated.machine import Machine


def rename_user(machine: Machine, old: str, new: str) -> None:
    for path in ("/etc/passwd", "/etc/shadow"):
        machine.write(path, re.sub(f"(?m)^{old}:", f"{new}:", machine.read(path)))
    machine.write("/etc/group", re.sub(f"(?m)(?<=[:,]){old}(?=,|$)", new, machine.read("/etc/group")))
    for index, user in enumerate(machine.directory.users):
        if user.pw_name == old:
            machine.directory.users[index] = pwd.struct_passwd((new, *user[1:]))
    for group in machine.directory.groups:
        if old in group.gr_mem:
            group.gr_mem[group.gr_mem.index(old)] = new


def rename_group(machine: Machine, old: str, new: str) -> None:
    machine.write("/etc/group", re.sub(f"(?m)^{old}:", f"{new}:", machine.read("/etc/group")))
    for index, group in enumerate(machine.directory.groups):
        if group.gr_name == old:
            machine.directory.groups[index] = grp.struct_group((new, *group[1:]))


def delete(machine: Machine, name: str) -> None:
    """Delete the local user and the local group that have this name."""
    for path in ("/etc/passwd", "/etc/shadow", "/etc/group"):
        machine.write(path, re.sub(f"(?m)^{name}:.*\n", "", machine.read(path)))


def problems(machine: Machine, kind: str) -> list[str]:
    """Return the audit's findings of one kind, all of which must be high."""
    found = [finding for finding in machine.module("access_info")["findings"] if finding["kind"] == kind]
    assert {finding["severity"] for finding in found} <= {"high"}
    return [finding["problem"] for finding in found]
