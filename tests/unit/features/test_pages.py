"""`hidden_pages` and `tasks_page`."""

import json

from tests.unit.simulated.flavours import on

from .support import BACKUP, CONSOLE, VACUUM, changed_in_etc, mentions, warns

OVERRIDE = "/etc/cockpit/systemd.override.json"
PAGE = "/usr/local/share/cockpit/delegated_tasks"
NOTICES = "/var/lib/cockpit-access-notices"


def test_hidden_pages_keep_what_others_put_in_the_override(machine):
    theirs = {"menu": {"services": {"order": 1}}}
    machine.write(OVERRIDE, json.dumps(theirs))
    machine.converge(hidden_pages=["terminal", "Logs"])
    override = json.loads(machine.read(OVERRIDE))
    assert (override["tools"], override["menu"]) == ({"terminal": None}, {**theirs["menu"], "logs": None})
    machine.policy(hidden_pages=[])
    assert json.loads(machine.read(OVERRIDE)) == theirs


@on("bullseye")
def test_an_old_cockpit_hides_nothing(machine):
    assert warns(machine.policy(hidden_pages=["terminal"]), "hidden_pages", "265")
    assert mentions(machine.refusal(hidden_pages=["termnal"]), "hidden_pages", "termnal")


def test_a_change_after_which_cockpit_cannot_load_is_undone(machine):
    machine.write("/etc/cockpit/other.override.json", "{")
    assert mentions(machine.refusal(hidden_pages=["terminal"]), "hidden_pages", "other.override.json")


def test_the_page_lists_the_applications_and_follows_them(machine):
    before = machine.snapshot()
    tool = {"commands": [BACKUP], "services": ["nginx", "worker@*"], "edit": ["/etc/motd"], "tasks": {"vacuum": VACUUM}}
    roles = {"console": {"program": CONSOLE, "allow": {"g1": ["^show$"]}}}
    machine.policy(tasks_page=True, applications={"tool": tool}, command_roles=roles)
    data = json.loads(machine.read(f"{PAGE}/applications.json"))
    [listed] = data["applications"]
    assert listed["commands"] == [{"argv": [BACKUP], "arguments": False, "runas": ""}]
    assert listed["services"][0]["actions"]["stop"] == ["/usr/bin/systemctl", "stop", "nginx.service"]
    assert (listed["templates"][0]["unit"], listed["edit"]) == ("worker@*.service", ["/etc/motd"])
    assert [task["name"] for task in listed["tasks"]] == ["tool.vacuum"]
    assert [role["program"] for role in data["roles"]] == [CONSOLE]
    assert machine.permissions(f"{PAGE}/manifest.json") == (0o644, 0, 0)
    assert machine.permissions(f"{PAGE}/runner") == machine.permissions(f"{PAGE}/editor") == (0o755, 0, 0)

    machine.module("application", name="tool", state="absent")
    assert json.loads(machine.read(f"{PAGE}/applications.json"))["applications"] == []
    machine.policy(tasks_page=False, command_roles={})
    assert changed_in_etc(machine, before) == []


def test_only_its_holders_can_read_when_a_grant_ends(machine):
    until = machine.clock.after(60)
    machine.policy(
        tasks_page=True, grants={"fix": {"users": ["john"], "groups": ["g1"], "login": True, "until": until}}
    )
    assert [machine.permissions(path) for path in machine.listing(NOTICES)] == [(0o640, 0, 1003), (0o640, 0, 3002)]
    [notice] = json.loads(machine.read(f"{NOTICES}/1003.json"))["grants"]
    assert notice == {"applications": [], "login": True, "superuser": False, "until": until, "uid": 1003}
    machine.advance(60)
    assert not machine.exists(NOTICES)


def test_the_page_needs_its_files_from_the_controller(machine):
    assert "tasks_page" in machine.refusal(tasks_page=True, _tasks_page_files=None)
