"""Several variables for one key merge into one policy, and `prune` takes back what a policy wrote."""

import pytest

from tests.unit.simulated.machine import Machine

from .support import CONF, DROPINS, warns

WEB = {"web": {"commands": "/opt/web"}}
RULE = {"users": "a", "commands": "/opt/a"}


def layered(key, *values):
    """Given in reverse, since the names decide the order."""
    return {"_layers": {key: dict(reversed([(f"{key}__{place}", value) for place, value in enumerate(values)]))}}


@pytest.mark.parametrize(
    ("key", "layers", "whole"),
    [
        ("applications", [WEB, None, {"db": {"services": "pg"}}], {**WEB, "db": {"services": "pg"}}),
        (
            "applications",
            [{"web": {"services": "a, b"}}, {"web": {"services": ["b.service", "c"]}}, {"web": {"reauthorize": "yes"}}],
            {"web": {"services": ["a", "b", "c"], "reauthorize": True}},
        ),
        ("delegations", ["g:web", {"%g": "web", "h": ["web"]}], {"g": "web", "h": "web"}),
        ("login", [{"allow_users": "a"}, {"allow_users": None}, {"allow_users": "b"}], {"allow_users": ["a", "b"]}),
        (
            "conf",
            [{"session": {"idletimeout": "5"}}, {"Session": {"IdleTimeout": 5, "Banner": "/b"}}],
            {"Session": {"IdleTimeout": 5, "Banner": "/b"}},
        ),
        (
            "sudoers",
            [{"x": {"rules": RULE, "defaults": {"passwd_tries": 1}}}, {"x": {"rules": [RULE, {**RULE, "users": "b"}]}}],
            {"x": {"rules": [RULE, {**RULE, "users": "b"}], "defaults": "passwd_tries=1"}},
        ),
    ],
)
def test_layers_give_the_same_files_as_the_whole(key, layers, whole):
    merged, plain = Machine(), Machine()
    merged.policy(applications=WEB, allow_lockout=True, **layered(key, *layers))
    plain.policy(allow_lockout=True, **{"applications": WEB, key: whole})
    assert merged.changed_since(plain.snapshot()) == []


@pytest.mark.parametrize(
    ("key", "one", "other", "place"),
    [
        ("tasks_page", True, "no", ""),
        ("superuser", {"nopasswd": True}, {"nopasswd": False}, ".nopasswd"),
        ("conf", {"basic": {"action": "none"}}, {"basic": {"action": None}}, ".basic.action"),
        ("conf", {"basic": {"action": "none"}}, {"basic": None}, ".basic"),
        ("sudoers", {"x": {"content": "# a"}}, {"x": {"content": "# b"}}, ".x.content"),
        (
            "sudoers",
            {"x": {"defaults": {"lecture": False}}},
            {"x": {"defaults": {"lecture": True}}},
            ".x.defaults.lecture",
        ),
    ],
)
def test_two_different_scalars_are_refused_by_both_names(machine, key, one, other, place):
    message = machine.refusal(**layered(key, one, other))
    assert message.startswith(f"{key}__1{place}: ")
    assert f" {key}__0{place}" in message


def test_a_repeat_within_one_layer_keeps_its_place(machine):
    machine.policy(sudoers={"x": {"rules": [RULE, {**RULE, "nopasswd": True}, RULE]}})
    assert machine.read("/etc/sudoers.d/x").endswith('a ALL=(root) PASSWD: /opt/a ""\n')


def test_every_error_is_reported_once_and_none_follows_from_another(machine):
    applications = {"a.b": {"services": "x*"}, "c": {"comands": "/opt/c"}, "d": {"commands": ["d", "/bin/sh"]}}
    message = machine.refusal(
        applications=applications, expect=[{"user": "a"}, {"can": "x"}], **layered("tasks_page", "perhaps")
    )
    assert [line.partition(": ")[0] for line in message.splitlines()] == [
        *("applications", "applications.a.b.services", "applications.c", "applications.d.commands"),
        *("applications.d.commands", "tasks_page__0", "expect[1]"),
    ]


def test_the_limit_holds_for_a_prop_string(machine):
    prop = ",".join(f"g{number}:web" for number in range(2001))
    assert "has 2001 items, and the limit is 2000" in machine.refusal(applications=WEB, delegations=prop)


def test_prune_takes_back_what_the_policy_wrote_and_nothing_else(machine):
    machine.write(CONF, "; by hand\n")
    machine.by_hand("john ALL=ALL")
    before = machine.snapshot()
    assert not machine.policy(prune=True)["changed"]
    reauthorize = {"services": "cockpit"}
    machine.policy(applications=WEB, delegations="g1:web", login={"allow_users": "bob"}, reauthorize=reauthorize)

    assert not warns(machine.policy(prune=False), "prune")
    result = machine.policy(applications=WEB, reauthorize=reauthorize)
    keys = ("applications", "delegations", "admins", "login")
    assert [key for key in keys if warns(result, f"{key} is not set")] == ["delegations", "login"]
    machine.policy(prune=True, applications=WEB)
    assert machine.changed_since(before) == [f"{DROPINS}/50_nsapi_web"]
    machine.policy(prune=True)
    assert machine.changed_since(before) == []


def test_a_copy_of_our_file_is_not_taken_for_a_leftover(machine):
    machine.policy(sudoers={"x": {"rules": RULE}})
    machine.fs.rename(f"{DROPINS}/x", f"{DROPINS}/copy")
    assert machine.policy()["warnings"] == []


def test_conf_exclusive_alone_changes_nothing(machine):
    machine.write(CONF, "[basic]\n")
    result = machine.policy(conf_exclusive=True)
    assert not result["changed"]
    assert warns(result, "conf_exclusive")
