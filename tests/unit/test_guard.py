"""The guard's verdicts, from the sudoers files alone. tests/system asks the real sudo."""

import pytest

from plugins.module_utils._access.sudo.probes import Prober
from plugins.module_utils._base.errors import Refusal
from plugins.module_utils._policy import planners
from plugins.module_utils._run.change import Change
from plugins.module_utils._run.review import Review

from .imagined import ImaginedHost
from .test_logins import PEOPLE, PLAIN

FREE = "ann ALL=(ALL) NOPASSWD: ALL"
DENY = "account required pam_listfile.so item=user sense=deny file=/etc/cockpit/disallowed-users onerr=succeed\n"


@pytest.fixture(autouse=True)
def no_real_sudo(monkeypatch):
    monkeypatch.setenv("SUDO_USER", "ann")
    monkeypatch.setattr(Prober, "can_rehearse", True)
    monkeypatch.setattr(Prober, "listing", lambda _prober, _user: None)
    monkeypatch.setattr(Prober, "becomes_root", lambda *_arguments: True)


def order(dropins, allow_lockout=False, **policy):
    """The names of the files, in the order of their writing."""
    files = {f"/etc/sudoers.d/{name}": text + "\n" for name, text in dropins.items()}
    stacks = {"/etc/pam.d/cockpit": DENY + PLAIN, "/etc/pam.d/sudo": PLAIN, "/etc/cockpit/disallowed-users": "root\n"}
    change = Change(ImaginedHost({**PEOPLE, **stacks, **files}), planners.of_policy(policy))
    with Review(change, allow_lockout, []) as review:
        return [file.path.rpartition("/")[2] for file in review.beforehand()]


def contents(**texts):
    return {name: {"content": text} for name, text in texts.items()}


@pytest.mark.parametrize(
    ("today", "added", "loss"),
    [
        (FREE, "ann ALL=(ALL) !ALL", "lose root"),
        (FREE, "%OPS ALL=(ALL) ALL", "newly need a password"),
        (FREE, "Defaults:%ops requiretty", "newly need a terminal"),
        (FREE, "Defaults!/bin/sh noexec", "lose root"),
        ("ann ALL=(ALL) ALL", "Defaults rootpw", "need root's password"),
        ("Defaults targetpw\nann ALL=(ALL) ALL", "Defaults:ann !targetpw", "need its own password"),
        ("ann ALL=NOPASSWD: /bin/su -", "ann ALL=!/bin/su", "lose a rule"),
        (FREE + "\n+netgroup ALL=!ALL", "# harmless", "cannot be told"),
    ],
)
def test_losses(today, added, loss):
    with pytest.raises(Refusal, match=loss):
        order({"a": today}, sudoers=contents(b=added))
    assert order({"a": today}, allow_lockout=True, sudoers=contents(b=added)) == ["b"]


@pytest.mark.parametrize(
    "added", ["lee ALL=(ALL) !ALL", "ann elsewhere=(ALL) !ALL", "ann ALL=(lee) !ALL", "Defaults:ALL, !ann requiretty"]
)
def test_what_concerns_others_passes(added):
    assert order({"a": FREE}, sudoers=contents(b=added)) == ["b"]


def test_a_grant_arrives_before_it_leaves():
    assert order({"a": FREE}, sudoers=contents(a="#", other="lee ALL=/bin/id", b=FREE)) == ["b", "other", "a"]
    with pytest.raises(Refusal, match="In any order"):
        order(
            {"a": "User_Alias OLD = ann", "b": "OLD ALL=(ALL) NOPASSWD: ALL"},
            sudoers=contents(a="User_Alias NEW = ann", b="NEW ALL=(ALL) NOPASSWD: ALL"),
        )


@pytest.mark.parametrize(
    ("policy", "problem"),
    [
        ({"login": {"allow_users": "root"}}, "admit nobody"),
        ({"login": {"allow_groups": "misspelt"}}, "admit nobody"),
        ({"login": {"allow_users": "ann", "deny_users": "ann"}}, "admit nobody"),
        ({"login": {"allow_groups": "ops", "deny_users": "ann"}}, "admit nobody"),
        ({"conf": {"basic": {"action": "none"}}}, "no login scheme left"),
    ],
)
def test_cockpit_stays_open_to_someone(policy, problem):
    with pytest.raises(Refusal, match=problem):
        order({}, **policy)
    assert order({}, login={"allow_users": "root", "deny_users": []})
