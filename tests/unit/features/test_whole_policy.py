"""What concerns all keys: `prune`, the warning about keys that are not set, `expect`, and the audit's view."""

import pytest

from tests.unit.simulated.certificates import pair

from .support import APPLICATIONS, BACKUP, CONF, CONSOLE, SECRET, changed_in_etc, mentions, warns

EVERY_KEY = {
    "applications": APPLICATIONS,
    "delegations": {"g1": ["web"]},
    "admins": {"users": ["pat"]},
    "command_roles": {"console": {"program": CONSOLE, "allow": {"g1": ["^show$"]}}},
    "sudoers": {"60_own": {"defaults": ["use_pty"]}},
    "superuser": {"users": ["alice"]},
    "grants": {"fix": {"users": ["john"], "login": True, "until": "2030-01-01"}},
    "locked_users": ["outsider"],
    "login": {"allow_users": ["alice"]},
    "second_factor": {"users": ["alice"], "secrets": {"alice": SECRET}, "allow_bypass": ["handlers"]},
    "reauthorize": {"sudo_timeout": 1},
    "auth_handlers": {"bearer": {"command": BACKUP}},
    "certificate": pair(),
    "listen": {"port": 9443},
    "hidden_pages": ["terminal"],
    "tasks_page": True,
}


def test_keys_that_are_left_out_stay_with_a_warning_until_they_are_pruned(machine):
    machine.write(CONF, "[WebService]\nLoginTitle = Ours\n")
    before = machine.snapshot()
    machine.converge(**EVERY_KEY)
    result = machine.policy()
    assert not result["changed"]
    assert [key for key in EVERY_KEY if not warns(result, key, "prune")] == []
    result = machine.policy(prune=False)
    assert (result["changed"], result["warnings"]) == (False, [])
    machine.policy(prune=True)
    assert changed_in_etc(machine, before) == []
    assert machine.policy()["warnings"] == []


def test_prune_leaves_what_modules_made_and_what_conf_merged(machine):
    machine.policy(conf={"WebService": {"LoginTitle": "Ours"}})
    machine.module("application", name="backup", commands=[BACKUP])
    machine.module("user_lock", users=["john"])
    assert not machine.policy(prune=True)["changed"]


def test_layers_merge_their_lists_and_may_not_disagree(machine):
    def layers(**by_name):
        return {"login": {f"cockpit_access_login_{name}": value for name, value in by_name.items()}}

    machine.policy(_layers=layers(web={"allow_users": ["bob"]}, db={"allow_users": "john, pat"}))
    assert machine.admitted() == {"bob", "john", "pat"}
    message = machine.refusal(_layers=layers(web={"require_valid_shell": True}, db={"require_valid_shell": False}))
    assert mentions(message, "cockpit_access_login_web", "cockpit_access_login_db", "require_valid_shell")


def test_all_mistakes_are_reported_together(machine):
    assert mentions(machine.refusal(listen={"port": "x"}, hidden_pages=["y"], login=5), "port", "hidden_pages", "login")


def test_expectations_that_hold_let_the_change_through(machine):
    expect = [
        {"user": "bob", "can": ["web"], "cannot": ["backup", BACKUP], "root": False, "login": True},
        {"user": "deploy", "root": True},
    ]
    assert machine.policy(applications=APPLICATIONS, delegations={"g1": ["web"]}, expect=expect)["changed"]


@pytest.mark.parametrize(
    "expectation",
    [
        {"can": ["backup"]},
        {"can": [BACKUP]},
        {"cannot": ["web"]},
        {"root": True},
        {"login": False},
        {"can": ["absent"]},
    ],
    ids=str,
)
def test_an_expectation_that_fails_refuses_the_change(machine, expectation):
    expect = [{"user": "bob", **expectation}]
    assert "expect" in machine.refusal(applications=APPLICATIONS, delegations={"g1": ["web"]}, expect=expect)


def test_access_info_reads_a_host_with_every_key_and_changes_nothing(machine):
    machine.policy(**EVERY_KEY)
    before = machine.snapshot()
    result = machine.module("access_info", users=["alice", "bob"])
    assert result["users"]["alice"]["root_paths"] != []
    assert result["users"]["bob"]["root_paths"] == []
    assert machine.changed_since(before) == []
