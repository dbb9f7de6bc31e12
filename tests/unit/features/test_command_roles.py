"""`command_roles`: arguments that are allowed by pattern."""

import json

import pytest

from tests.unit.simulated.flavours import on

from .support import CONSOLE, DROPINS, mentions, sudo_allows, warns

FILE = f"{DROPINS}/52_cockpit_role_console"
MEMBERS = "/etc/console-members"


def roles(**options):
    return {"console": {"program": CONSOLE, "allow": {"g1": [r"^show \d+$"], "john": ["^list$"]}, **options}}


def test_a_role_runs_only_the_arguments_that_match_its_patterns(machine):
    machine.converge(command_roles=roles())
    assert machine.lines(FILE)[1] == f"g1, %g1, john, %john ALL=NOPASSWD: !{CONSOLE}"
    calls = [(user, words) for user in ("bob", "john", "pat") for words in ("show 12", "show x", "show 1 2", "list")]
    allowed = [(user, words) for user, words in calls if sudo_allows(machine, user, f"{CONSOLE} {words}")]
    assert allowed == [("bob", "show 12"), ("john", "list")]
    machine.policy(command_roles={})
    assert not machine.exists(FILE)
    assert not machine.exists("/usr/local/bin/cockpit-task")


@on("bullseye", "sudo-rs")
def test_without_regular_expressions_a_role_gets_only_its_own_entry(machine):
    machine.policy(command_roles=roles())
    paths = machine.listing("/usr/local/libexec/cockpit-task")
    entries = {json.loads("\n".join(machine.lines(path)))["pattern"]: path for path in paths}
    assert machine.lines(FILE)[-2:] == [
        "g1, %g1 ALL=NOPASSWD: " + entries[r"^show \d+$"],
        "john, %john ALL=NOPASSWD: " + entries["^list$"],
    ]
    assert not sudo_allows(machine, "bob", f"{CONSOLE} show 12")


def test_a_members_file_takes_the_place_of_groups(machine):
    assert MEMBERS in machine.refusal(command_roles=roles(members_file=MEMBERS))
    machine.write(MEMBERS, "g1: pat, ghost\n", 0o666)
    assert mentions(machine.refusal(command_roles=roles(members_file=MEMBERS)), MEMBERS, "allow_root_equivalent")
    machine.chmod(MEMBERS, 0o644)
    assert warns(machine.policy(command_roles=roles(members_file=MEMBERS)), "ghost")
    assert sudo_allows(machine, "pat", f"{CONSOLE} show 1")
    assert not sudo_allows(machine, "bob", f"{CONSOLE} show 1")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (roles(program="/usr/bin/bash"), ["bash", "allow_root_equivalent"]),
        (roles(program="console"), ["program", "console"]),
        (roles(allow={"g1": ["(?=a)b"]}), ["allow.g1", "(?=a)b"]),
        ({**roles(), "twin": roles()["console"]}, ["twin", CONSOLE]),
    ],
)
def test_a_bad_role_is_refused(machine, given, words):
    assert mentions(machine.refusal(command_roles=given), *words)


@pytest.mark.parametrize(
    ("pattern", "allowed", "refused"),
    [(r"^[a\d]$", "7", "d"), ("^[a-]$", "-", "b")],
)
def test_a_set_of_characters_allows_only_its_members(machine, pattern, allowed, refused):
    machine.policy(command_roles=roles(allow={"john": [pattern]}))
    assert sudo_allows(machine, "john", f"{CONSOLE} {allowed}")
    assert not sudo_allows(machine, "john", f"{CONSOLE} {refused}")


def test_the_opposite_of_a_class_excludes_its_members(machine):
    machine.policy(command_roles=roles(allow={"john": [r"^a\Db$"]}))
    assert r"^(a[^[:cntrl:]0-9]b)$" in machine.read(FILE)
