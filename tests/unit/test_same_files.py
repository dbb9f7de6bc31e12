"""Today's code leaves the same files as an earlier release, and can take over a host that the release set up.

Each case is a seeded story, played on twin simulated machines. SAME_FILES_CASES=500 plays more of them.
"""

import base64
import json
import os
import re

import pytest

from tests.unit.simulated import collection
from tests.unit.simulated.stories import Story

RELEASE = "ced2621"
CASES = int(os.environ.get("SAME_FILES_CASES", "24"))
JOURNAL = "/var/lib/cockpit-access/journal/"
PAGE = "/usr/local/share/cockpit/delegated_tasks/"
PROGRAMS = ("/usr/local/bin/cockpit-task", PAGE + "editor", PAGE + "runner")
# The other keys of a result may hold sentences, whose wording is free to change.
EXACT_KEYS = (
    *("failed", "changed", "files", "gained", "lost", "restart", "transaction", "rolled_back", "ended_sessions"),
    *("grants", "locked", "prop", "skipped_applications", "unusable_bridges", "pam_reauthorize"),
)
# Today's second factor and deny list follow user ids. test_second_factor_accounts.py covers the upgrade of these files.
BY_ID = ("cockpit-access-second-factor", "/second-factor.json", "/denied-users.json")
LOGIN_RULE_BY_ID = re.compile(rb'(?m)^.*"area": "login".*\n.*pam_succeed_if.so quiet\w* uid .*\n')
EFFECT_KEYS = ("user", "group", "change", "what", "name")


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    found = collection.release(RELEASE, tmp_path_factory.mktemp("release"))
    if found is None:
        pytest.skip(f"This needs git, and a clone that has the commit {RELEASE}. Run 'git fetch --unshallow'.")
    return found


def comparable(path, content):
    """Return a file's content without what may differ between releases: the source of programs and of the page."""
    if content is None:
        return None
    if path.endswith(".pyz") or (path.startswith(PAGE) and not path.endswith(".json") and path not in PROGRAMS):
        return "(source)"
    if path in PROGRAMS or content.startswith(b"#!/usr/bin/python3 -IS"):  # or its spare copy, kept for an undo
        return content.split(b"\n")[:3]  # the interpreter and the marker
    if not path.startswith(JOURNAL):
        return LOGIN_RULE_BY_ID.sub(b"", content)
    record = json.loads(content)
    for file in (file for step in record["steps"] for file in step.values()):
        if file["content"] is not None:
            file["content"] = comparable(file["path"], base64.b64decode(file["content"]))
    record["steps"] = [
        step for step in record["steps"] if step["before"] != step["after"] and not is_by_id(step["after"]["path"])
    ]
    record["made_folders"] = [folder for folder in record["made_folders"] if folder != "/var/lib/cockpit-access"]
    record["assets"] = [asset for asset in record["assets"] if not is_by_id(asset)]
    return record


def is_by_id(path):
    return any(name in path for name in BY_ID)


def state_of(machine):
    state = {"units": sorted(machine.systemd.active), "timers": machine.systemd.timers}
    for path, entry in machine.snapshot(ignoring=("/proc", "/run/cockpit-access/bytecode")).items():
        if not is_by_id(path) and not path.endswith(".old"):  # spare copies are numbered by their step
            state[path] = entry._replace(content=comparable(path, entry.content))
    return state


def play(machine, step):
    """Carry out one step, and return what has to be the same of its result."""
    actions = {"wait": machine.advance, "reboot": machine.reboot, "log in": machine.logind.open_session}
    if step.action in actions:
        actions[step.action](**step.arguments)
        return {"services": [(unit, status) for unit, status, _output in machine.systemd.log]}
    result = machine.attempt(step.action, **step.arguments)
    if "files" in result:  # the state shows any other difference in Cockpit's PAM file
        result["files"] = [path for path in result["files"] if not is_by_id(path) and path != "/etc/pam.d/cockpit"]
    result["warnings"] = [warning for warning in result["warnings"] if not warning.startswith("Rolling back")]
    return {
        "keys": sorted(key for key in result if not key.startswith("_")),  # the others are private
        "effects": [[effect.get(key) for key in EFFECT_KEYS] for effect in result.get("effects", ())],
        "number of warnings": len(result["warnings"]),
        **{key: result.get(key) for key in EXACT_KEYS},
    }


def compared_with_baseline(machine):
    """Return what an audit compares with an earlier audit.json. Rewording any of it would show as a change."""
    result = machine.module("access_info")
    problems = [(finding["kind"], finding["problem"]) for finding in result["findings"]]
    return {"users": result["users"], "groups": result["groups"], "findings": problems}


def assert_same(old, new, step):
    differences = {key: (old.get(key), new.get(key)) for key in {*old, *new} if old.get(key) != new.get(key)}
    assert differences == {}, f"The release and today's code differ after {step}"


def without_programs(state):
    """Today's code replaces an earlier release's programs, and its journal records that."""
    kept = {}
    for path, entry in state.items():
        if not path.startswith((JOURNAL, PAGE, *PROGRAMS)) and "/.cockpit-access." not in path:
            kept[path] = entry
    return kept


@pytest.mark.parametrize("seed", range(CASES * 3 // 4))
def test_both_releases_leave_the_same_files(release, seed):
    story = Story(seed)
    old, new = story.machine(release), story.machine(collection.TODAY)
    for step in story.steps:
        assert_same(play(old, step), play(new, step), step)
        assert_same(state_of(old), state_of(new), step)
    assert_same(compared_with_baseline(old), compared_with_baseline(new), "the audit")


@pytest.mark.parametrize("seed", range(1000, 1000 + CASES // 4))
def test_todays_code_carries_on_where_the_release_stopped(release, seed):
    story = Story(seed)
    old, upgraded = story.machine(release), story.machine(release)
    for step in story.steps:
        assert play(old, step).get("failed") == play(upgraded, step).get("failed"), step
        assert_same(without_programs(state_of(old)), without_programs(state_of(upgraded)), step)
        upgraded.code = collection.TODAY
