"""The lines that sum up a rollout, a lock and a validation."""

import pytest

from plugins.plugin_utils import _summary

from .results import effect, grant


def lines_after_totals(check_mode=False, **result):
    """Return the summary of one changed host, without its first line."""
    return _summary.summarize_rollout({"web1": {"changed": True, **result}}, check_mode)[1:]


def test_a_plan_begins_with_what_a_reviewer_must_not_miss():
    effects = [
        effect("loses", "application", "db", group="ops"),
        effect("loses", "application", "db", user="ann"),
        effect("gains", "command", "/opt/wipe", group="web"),
        effect("loses", "login", "password", group="ALL"),
        effect("gains", "command", "/usr/bin/cockpit-bridge --privileged with no password", group="root team"),
        effect("gains", "root", "a shell", user="kim"),
    ]
    review = {
        "members": {"ops": ["ann"]},
        "applications": {"/opt/wipe": "site"},
        "defined": {"site": ["the unit a.service"]},
    }
    result = {"changed": True, "effects": effects, "_review": review, "restart": "done"}
    result["_warnings"] = ["X still grants it. Cure."]
    assert _summary.summarize_rollout({"a": result, "b": result}, check_mode=True) == [
        "2 hosts: 2 would change",
        "group root team would gain root with no password on 2 hosts",
        "user kim would gain root (a shell, by FILE) on 2 hosts",
        "everyone else would lose login on 2 hosts",
        "an application would widen: group web would gain '/opt/wipe' in site on 2 hosts",
        "the new application site allows the unit a.service on 2 hosts",
        "group ops would lose db on 2 hosts: ann",
        "warning on 2 hosts: X still grants it",
        "Cockpit would be restarted on 2 hosts, which ends its sessions",
    ]


def test_a_group_loses_what_its_members_keep():
    effect = {"group": "night", "change": "loses", "what": "application", "name": "web", "via": "/a"}
    result = {"changed": True, "effects": [effect], "_review": {"members": {"night": ["kim"]}}}

    lines = _summary.summarize_rollout({"web1": result}, check_mode=False)

    assert lines[1] == "group night lost web (none of its listed members does) on 1 host"


def test_a_large_rollout_is_summed_up_in_few_lines():
    effects = [effect("gains", "application", "web", group=f"team{number:02}") for number in range(50)]
    results = {f"host{number}": {"changed": True, "effects": effects} for number in range(990)}
    results.update({f"bad{number}": {"held_back": True, "msg": "No."} for number in range(9)}, last={})

    lines = _summary.summarize_rollout(results, check_mode=False)

    assert lines[:2] == ["1000 hosts: 990 changed, 9 failed, 1 not reached", "group team00 gained web on 990 hosts"]
    assert lines[-1] == "failed on bad0, bad1, bad2 and 6 more: No."
    assert len(lines) == 33


def test_gains_of_root_and_grants_are_never_cut_short():
    effects = [effect("gains", "root", "a shell", user=f"user{number}") for number in range(40)]
    grants = [grant(name=f"grant{number}") for number in range(40)]
    assert len(lines_after_totals(effects=effects, grants=grants)) == 80


def test_a_user_who_shares_everyones_effect_is_listed_under_everyone():
    effects = [effect("loses", "login", "password", group="ALL"), effect("loses", "login", "password", user="ann")]
    assert lines_after_totals(effects=effects) == ["everyone else lost login on 1 host: ann"]


def test_a_members_own_effect_is_not_hidden_behind_the_groups():
    effects = [effect("gains", "application", "web", group="ops"), effect("gains", "application", "db", user="ann")]
    lines = lines_after_totals(effects=effects, _review={"members": {"ops": ["ann"]}})
    assert lines == ["group ops gained web on 1 host", "user ann gained db on 1 host"]


@pytest.mark.parametrize(
    ("change", "name", "words", "widens"),
    [
        ("gains", "ALL with no password", "gained root with no password", False),
        ("loses", "ALL with no password", "lost 'ALL with no password'", False),
        ("gains", "/opt/web with no password", "gained the use of site with no password", True),
        ("loses", "/opt/web with no password", "lost the use of site with no password", False),
        ("loses", "/opt/web", "lost '/opt/web'", False),
        ("gains", "/opt/other", "gained '/opt/other'", False),
    ],
)
def test_a_command_is_described_by_what_it_means(change, name, words, widens):
    review = {"applications": {"/opt/web": "site", "/opt/web with no password": "site"}}
    (line,) = lines_after_totals(effects=[effect(change, "command", name, user="ann")], _review=review)
    assert f"user ann {words}" in line
    assert ("widened" in line) is widens


def test_the_plan_shows_a_grants_end_and_reason():
    new = grant(name="g", groups=["ops"], login=True, until="2027-01-15T18:00:00Z", reason="CHG-1")
    lines = lines_after_totals(check_mode=True, grants=[new, grant(changed=False)], ended_sessions=["lee"])
    assert lines == [
        "the grant g (CHG-1) gives login, db to kim, group ops until 2027-01-15T18:00:00Z on 1 host",
        "the sessions of lee would end on 1 host",
    ]


def test_an_ended_grant_and_one_that_gives_root_for_ever_are_shown():
    grants = [grant(name="a", changed=False, ended=True, until="noon"), grant(name="b", superuser=True)]
    ended, endless = lines_after_totals(grants=grants)
    assert "ended at noon" in ended
    assert "root, db to kim with no end" in endless


def test_a_grant_of_sudo_is_shown_as_root():
    (line,) = lines_after_totals(grants=[grant(sudo=True, applications=[])])
    assert "gives root to kim" in line


@pytest.mark.parametrize(("restart", "words"), [("done", "was restarted"), ("deferred", "deferred")])
def test_a_restart_is_mentioned(restart, words):
    (line,) = lines_after_totals(restart=restart)
    assert words in line


@pytest.mark.parametrize(
    "result",
    [
        {"files": [], "transaction": {"id": "c1", "state": "confirmed"}},
        {"files": ["f"], "transaction": {"id": "c1", "state": "pending"}},
        {"files": ["f"], "transaction": {"id": "c2", "state": "confirmed"}, "rolled_back": "c1"},
    ],
)
def test_no_undo_is_offered_unless_a_rollout_made_a_confirmed_change(result):
    assert lines_after_totals(**result) == []


def test_a_rollout_that_reached_no_host_points_to_tags():
    assert "--tags" in _summary.summarize_rollout({"a": {}}, check_mode=False)[1]


def test_each_line_of_a_failure_is_shown_once_and_a_silent_failure_is_named():
    messages = {"a": "One.\nTwo.", "b": "One.", "c": ""}
    results = {host: {"held_back": True, "msg": message} for host, message in messages.items()}
    lines = _summary.summarize_rollout(results, check_mode=False)
    assert lines[1:] == ["failed on a, b: One.", "failed on a: Two.", "failed on c: "]


def test_a_lock_names_every_host_that_is_still_open_and_lists_no_effects():
    locked = {"_asked": ["lee"], "ended_sessions": ["lee"], "effects": [effect("loses", "login", "x", user="lee")]}
    results = {f"down{number}": {"held_back": True, "msg": "No route."} for number in range(5)}
    results.update(a=locked, b=locked)

    totals, users, sessions, still_open, retry = _summary.summarize_lock(results, check_mode=True)

    assert totals == "7 hosts: 2 would be locked, 5 not"
    assert users.endswith(": lee")
    assert "lee would end on 2 hosts" in sessions
    assert "down0, down1, down2, down3, down4: No route." in still_open
    assert retry.endswith("--limit down0,down1,down2,down3,down4")


def test_a_validation_names_hosts_only_for_what_not_all_of_them_have():
    results = {
        "a": {"errors": ["All.", "One."], "policy_warnings": []},
        "b": {"errors": ["All."], "policy_warnings": ["W."]},
    }
    assert _summary.summarize_validation(results) == [
        "error: All.",
        "error: One. (on a)",
        "warning: W. (on b)",
        "2 hosts: 2 errors, 1 warning",
    ]
