"""`superuser`, and the files that keep it and the applications usable on a hardened host."""

import json

import pytest

from tests.unit.simulated.flavours import on

from .support import BACKUP, BRIDGE, CONSOLE, DROPINS, RULES, mentions, polkit_grants, sudo_allows, warns

SUDO_RULE = f"{DROPINS}/45_cockpit_superuser"
POLKIT_RULE = f"{RULES}/42-cockpit-access-superuser.rules"
OVERRIDE = "/etc/cockpit/shell.override.json"
EARLY, LATE = f"{DROPINS}/44_cockpit_hardening", f"{DROPINS}/zz_cockpit_hardening"


@pytest.mark.parametrize(("nopasswd", "tag", "result"), [(False, "PASSWD", "auth_self"), (True, "NOPASSWD", "yes")])
def test_superusers_get_the_bridge_and_nothing_else(machine, nopasswd, tag, result):
    before = machine.snapshot()
    machine.policy(superuser={"groups": ["g1"], "nopasswd": nopasswd, "bridges": ["pkexec", "sudo"]})
    assert machine.lines(SUDO_RULE)[-1] == f"%g1 ALL=(root) {tag}: {BRIDGE} --privileged"
    assert not sudo_allows(machine, "bob", "/usr/bin/bash")
    assert polkit_grants(machine, POLKIT_RULE) == [
        {
            "users": [],
            "groups": ["g1"],
            "actions": ["org.cockpit-project.cockpit.root-bridge"],
            "details": {},
            "result": result,
        }
    ]
    assert [bridge["label"] for bridge in json.loads(machine.read(OVERRIDE))["bridges"]] == ["pkexec", "sudo"]
    machine.policy(superuser={})
    assert machine.changed_since(before) == []


def test_without_bridges_only_sudo_is_used(machine):
    result = machine.converge(superuser={"users": ["john"]})
    assert result["files"] == [SUDO_RULE]
    assert ("john", "gains", "root") in [(one.get("user"), one["change"], one["what"]) for one in result["effects"]]


def test_a_bridge_of_ones_own_keeps_the_other_entries_of_the_override(machine):
    machine.write(OVERRIDE, '{"bridges": [{"match": {"payload": "metrics1"}, "spawn": ["pcp"]}]}')
    own = {"label": "Ours", "spawn": "sudo -A /opt/wrapper", "environ": ["A=b"]}
    assert warns(machine.policy(superuser={"users": ["john"], "bridges": [own]}), "Ours")
    ours, theirs = json.loads(machine.read(OVERRIDE))["bridges"]
    assert ours["spawn"] == ["sudo", "-A", "/opt/wrapper"]
    assert ours["environ"] == ["A=b", "SUDO_ASKPASS=${libexecdir}/cockpit-askpass"]
    assert theirs["spawn"] == ["pcp"]


@on("sudo-rs")
def test_a_sudo_that_cockpit_cannot_use_is_reported(machine):
    result = machine.policy(superuser={"users": ["john"]}, grants={"fix": {"users": ["bob"], "superuser": True}})
    assert result["unusable_bridges"] == ["sudo"]
    assert warns(result, "fix", "pkexec")


@on("bullseye")
@pytest.mark.parametrize(
    ("bridges", "words"),
    [
        ([], ["bridges"]),
        (["doas"], ["bridges", "doas"]),
        (["pkexec"], ["bridges", "polkit"]),
        (["sudo", {"label": "Again", "spawn": ["sudo", "x"]}], ["bridges", "sudo"]),
        ([{"label": "root", "spawn": [CONSOLE]}], ["label", "root"]),
        ([{"label": "Ours", "spawn": ["/opt/absent"]}], ["spawn", "/opt/absent"]),
    ],
)
def test_a_bad_bridge_is_refused(machine, bridges, words):
    assert mentions(machine.refusal(superuser={"users": ["john"], "bridges": bridges}), *words)


def test_noexec_is_lifted_only_for_our_own_harmless_commands(machine):
    machine.by_hand("Defaults noexec\nDefaults:deploy !noexec\npat ALL=/usr/bin/id", "20_hardening")
    applications = {
        "backup": {"commands": [BACKUP]},
        "pager": {"commands": ["/usr/bin/less /var/log/syslog"], "allow_root_equivalent": True},
        "shared": {"commands": ["/usr/bin/id"]},
    }
    roles = {"console": {"program": CONSOLE, "allow": {"g1": ["^show$"]}}}
    machine.policy(applications=applications, command_roles=roles, superuser={"users": ["john"]})
    assert machine.lines(EARLY) == [f"Defaults!{name} !noexec" for name in ("NSAPI_BACKUP", CONSOLE, BRIDGE)]
    machine.module("sudoers_dropin", name="20_hardening", state="absent")
    assert not machine.exists(EARLY)


def test_targetpw_is_lifted_only_for_those_whom_we_ask_for_their_own_password(machine):
    machine.by_hand("Defaults targetpw\nALL ALL=(ALL) ALL", "05_suse")
    machine.policy(
        applications={"backup": {"commands": [BACKUP], "reauthorize": True}},
        delegations={"g1": ["backup"]},
        superuser={"users": ["john"]},
    )
    assert machine.lines(EARLY) == ["Defaults!NSAPI_BACKUP !rootpw", "%g1 ALL=(ALL:ALL) !NSAPI_BACKUP"]
    assert machine.lines(LATE) == ["Defaults:%g1 !targetpw, rootpw", "Defaults:john !targetpw, !rootpw"]


def test_noexec_stays_on_a_command_that_the_host_names_for_it(machine):
    machine.by_hand(f"Defaults noexec\nDefaults:deploy !noexec\nDefaults!{BACKUP} noexec", "20_hardening")
    machine.policy(applications={"backup": {"commands": [BACKUP]}, "console": {"commands": [CONSOLE]}})
    assert machine.lines(EARLY) == ["Defaults!NSAPI_CONSOLE !noexec"]
