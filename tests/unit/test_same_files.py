"""Today's code does what an earlier release did, and can take over a host that the release set up.

The files of grants, locks, the second factor and the deny list have changed since, so for those it is the access that
is compared, and not the files.

Each case is a seeded story, played on twin simulated machines. SAME_FILES_CASES=500 plays more of them.
"""

import base64
import json
import os

import pytest

from tests.unit.features.support import sudo_allows
from tests.unit.simulated import collection, pam
from tests.unit.simulated.stories import BACKUP, SECRETS, Story

RELEASE = "ced2621"
CASES = int(os.environ.get("SAME_FILES_CASES", "24"))
JOURNAL = "/var/lib/cockpit-access/journal/"
REVERT_UNITS = "/etc/systemd/system/cockpit-access-revert-"
PAGE = "/usr/local/share/cockpit/delegated_tasks/"
PROGRAMS = ("/usr/local/bin/cockpit-task", PAGE + "editor", PAGE + "runner")
# The other keys of a result may hold sentences, whose wording is free to change.
EXACT_KEYS = (
    *("failed", "changed", "files", "gained", "lost", "restart", "transaction", "rolled_back", "ended_sessions"),
    *("grants", "locked", "prop", "skipped_applications", "unusable_bridges", "pam_reauthorize"),
)
COMMANDS = (BACKUP, "/usr/bin/systemctl restart nginx", "/usr/bin/cockpit-bridge --privileged", "/bin/sh")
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
    if path.startswith(REVERT_UNITS):
        return "(a unit)"  # state_of has the times at which it fires
    if path in PROGRAMS or content.startswith(b"#!/usr/bin/python3 -IS"):  # or its spare copy, kept for an undo
        return content.split(b"\n")[:3]  # the interpreter and the marker
    if not path.startswith(JOURNAL):
        return content
    record = json.loads(content)
    for file in (file for step in record["steps"] for file in step.values()):
        if file["content"] is not None:
            file["content"] = comparable(file["path"], base64.b64decode(file["content"]))
    return record


def state_of(machine):
    state = {"units": sorted(machine.systemd.active), "timers": machine.systemd.timers}
    for path, entry in machine.snapshot(ignoring=("/proc", "/run/cockpit-access/bytecode")).items():
        state[path] = entry._replace(content=comparable(path, entry.content))
    return state


def play(machine, step):
    """Carry out one step, and return what has to be the same of its result."""
    actions = {"wait": machine.advance, "reboot": machine.reboot, "log in": machine.logind.open_session}
    if step.action in actions:
        actions[step.action](**step.arguments)
        return {"services": [(unit, status) for unit, status, _output in machine.systemd.log]}
    result = machine.attempt(step.action, **step.arguments)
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


def access_on(machine, users):
    """Return what each user can really do, and whose sessions are alive."""
    access = {"sessions": [session.user for session in machine.logind.live_sessions()]}
    codes = ["", *(pam.totp(secret.replace(" ", "").upper(), machine.clock.now) for secret in SECRETS)]
    for user in users:
        access[user] = {
            "logs in with": [code for code in codes if machine.admits(user, code=code, client="10.1.2.3")],
            "connects": machine.admits(user, "sshd", client="127.0.0.1"),
            "passes sudo's PAM": machine.admits(user, "sudo", asker=user.lower()),
            "runs": [command for command in COMMANDS if sudo_allows(machine, user, command)],
        }
    return access


@pytest.mark.parametrize("seed", range(CASES // 2))
def test_both_releases_leave_the_same_files(release, seed):
    story = Story(seed, has_restrictions=False)
    old, new = story.machine(release), story.machine(collection.TODAY)
    for step in story.steps:
        assert_same(play(old, step), play(new, step), step)
        assert_same(state_of(old), state_of(new), step)
    assert_same(compared_with_baseline(old), compared_with_baseline(new), "the audit")


@pytest.mark.parametrize("seed", range(1000, 1000 + CASES // 2))
def test_todays_code_gives_the_same_access_and_carries_on_where_the_release_stopped(release, seed):
    story = Story(seed)
    old, upgraded = story.machine(release), story.machine(release)
    steps_before_upgrade = seed % 3
    for number, step in enumerate(story.steps):
        if number == steps_before_upgrade:
            upgraded.code = collection.TODAY
        if step.action == "grant":  # the release undid a grant together with an unconfirmed change before it
            old.attempt("transaction", state="confirmed")
            upgraded.attempt("transaction", state="confirmed")
        assert play(old, step).get("failed") == play(upgraded, step).get("failed"), step
        assert_same(access_on(old, story.users), access_on(upgraded, story.users), step)
