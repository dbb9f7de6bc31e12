"""Comparing an audit with an earlier one."""

import json

import pytest

from plugins.module_utils._base.errors import PolicyError
from plugins.plugin_utils import _baseline

from .results import command, finding, grant, profile, root_path, user

ROOT = user(root_paths=[root_path()])
NOT_AUDITED = [finding("not_audited")]


def described(before, after):
    changes = _baseline.list_changes(before, after)
    return [f"{','.join(change['hosts'])} {_baseline.describe_change(change)}" for change in changes]


def changes_on_one_host(old_info, new_info):
    changes = _baseline.list_changes([profile(["a"], **old_info)], [profile(["a"], **new_info)])
    return [(change["change"], change["what"], change["who"], change["name"]) for change in changes]


def test_what_changed_starts_with_root_and_takes_no_silence_for_a_loss():
    before = [profile(["a", "b", "down", "old"], users={"ann": user(applications=["web"]), "bob": ROOT, "cy": user()})]
    users = {"ann": ROOT, "bob": user(), "cy": user(can_login=None)}
    after = [
        profile(["a", "b", "new"], users=users, findings=[finding("drift")]),
        profile(["down"], findings=NOT_AUDITED),
    ]
    assert described(before, after) == [
        "a,b ann gains root: all (FILE)",
        "new ann has root, which may be new: all (FILE)",
        "a,b bob loses root: all (FILE)",
        "new new host: It is new.",
        "down unknown host: It gave no answer now.",
        "old gone host: It is not in this audit.",
        "a,b cy unknown login",
        "a,b ann loses application: web",
        "a,b new finding drift: p",
    ]


def test_root_on_a_host_that_gave_no_answer_before_is_shown_except_for_root_itself():
    changes = changes_on_one_host({"findings": NOT_AUDITED}, {"users": {"ann": ROOT, "root": ROOT}})
    assert [change[:3] for change in changes] == [("unknown", "root", "ann"), ("unknown", "host", "")]


def test_groups_commands_locks_and_grants_are_compared():
    groups = {"ALL": user(can_login=None, system=["reboot"]), "ops": user(can_login=None, commands=[command()])}
    old_groups = {"ops": user(can_login=None, commands=[command(password=False)])}
    assert changes_on_one_host({"groups": old_groups, "locked": ["lee"]}, {"groups": groups, "grants": [grant()]}) == [
        ("gone", "lock", "lee", ""),
        ("new", "grant", "night", "db to kim with no end"),
        ("gains", "application", "everyone", "reboot"),
        ("gains", "command", "group ops", "/opt/x, as root"),
        ("loses", "command", "group ops", "/opt/x, as root, with no password"),
    ]


def test_a_blocked_rule_is_no_gain():
    blocked = user(root_paths=[root_path(blocked_by="lock")], commands=[command(blocked_by="lock")])
    assert changes_on_one_host({"users": {"ann": user()}}, {"users": {"ann": blocked}}) == []


def test_a_baseline_in_format_1_shows_no_change_of_wording_as_one_of_access(tmp_path):
    old = {"can_login": True, "login_refusal": "", "applications": [], "system": []}
    users = {
        "ann": {**old, "root_paths": [{"kind": "sudo_all", "detail": "in other words"}]},
        "bob": {**old, "root_paths": []},
    }
    report = {
        "format": 1,
        "made": "then",
        "profiles": [{"hosts": ["a"], "users": users, "findings": [], "not_judged": [], "drift": None}],
    }
    (tmp_path / "audit.json").write_text(json.dumps(report))
    baseline = _baseline.read(str(tmp_path / "audit.json"))
    assert described(baseline["profiles"], [profile(["a"], users={"ann": ROOT, "bob": ROOT})]) == ["a bob gains root"]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (None, "cannot be read"),
        ("[]", "not a complete"),
        ('{"format": 2, "profiles": [{}]}', "not a complete"),
        ('{"format": 9}', "Upgrade"),
    ],
)
def test_a_bad_baseline_is_refused_by_name(tmp_path, text, problem):
    if text:
        (tmp_path / "audit.json").write_text(text)
    with pytest.raises(PolicyError, match=f"cockpit_audit_baseline: .*{problem}"):
        _baseline.read(str(tmp_path / "audit.json"))
