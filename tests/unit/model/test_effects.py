"""What a run says that people gain and lose, and what it warns of, on hosts with rules of their own."""

import pytest

from tests.unit.simulated.flavours import on

from .support import (
    APPLICATIONS,
    BACKUP,
    BY_HAND,
    CONSOLE,
    PERMS,
    POLICY,
    effects_of,
    expire_account,
    forbid_mounts,
    lock_password,
    set_members,
    warnings_of,
)

NOTHING = {"groups": {}, "users": {}}
DROPIN = "/etc/sudoers.d/60_x"


def with_rules(text):
    return {"sudoers": {"60_x": {"content": text}}}


@on("bullseye", "trixie", "sudo-rs")
def test_a_delegation_is_gained_and_lost_by_the_group_and_its_members(machine):
    given = machine.policy(**POLICY)
    assert effects_of(given) == {"%web operators gains web", "alice gains web", "%g1 gains backup", "bob gains backup"}
    assert {"user": "bob", "change": "gains", "what": "application", "name": "backup", "via": PERMS} in given["effects"]
    assert (given["gained"], given["lost"]) == ({"groups": POLICY["delegations"], "users": {}}, NOTHING)

    moved = machine.policy(delegations={"web operators": "web", "platform": "backup"})
    assert effects_of(moved) == {"%g1 loses backup", "bob loses backup", "%platform gains backup", "pat gains backup"}
    assert (moved["gained"]["groups"], moved["lost"]["groups"]) == ({"platform": ["backup"]}, {"g1": ["backup"]})
    assert moved["_review"]["members"] == {"g1": ["bob"], "platform": ["pat"]}

    same = machine.policy(delegations={"web operators": "web", "platform": "backup"})
    assert (same["effects"], same["gained"], same["lost"]) == ([], NOTHING, NOTHING)


def test_a_member_who_keeps_an_application_by_another_group_loses_nothing(machine):
    set_members(machine, "platform", "pat", "bob")
    machine.policy(applications=APPLICATIONS, delegations="g1:backup,platform:backup")
    result = machine.policy(applications=APPLICATIONS, delegations="platform:backup")
    assert (effects_of(result), result["warnings"]) == ({"%g1 loses backup"}, [])


def test_a_revocation_that_another_file_defeats_is_a_warning_and_no_loss(machine):
    machine.policy(**POLICY)
    machine.by_hand("%g1 ALL=NOPASSWD: NSAPI_BACKUP")
    result = machine.policy(delegations={"web operators": "web"})
    assert (result["effects"], result["lost"]) == ([], NOTHING)
    assert all(word in warnings_of(result) for word in ("backup", "g1", "bob", BY_HAND))


def test_changing_an_application_changes_its_holders_commands(machine):
    machine.policy(**POLICY)
    result = machine.policy(applications={**APPLICATIONS, "backup": {"commands": [BACKUP, f"{CONSOLE} list"]}})
    assert effects_of(result) == {f"{who} gains {CONSOLE} list" for who in ("%g1", "bob")}
    assert (result["gained"], result["_review"]["applications"]) == (NOTHING, {f"{CONSOLE} list": "backup"})
    result = machine.policy(applications={**APPLICATIONS, "backup": {"commands": [f"{CONSOLE} list"]}})
    assert effects_of(result) == {f"{who} loses {BACKUP}" for who in ("%g1", "bob")}


def test_defining_or_deleting_an_application_changes_nothing_for_someone_who_may_run_it_anyway(machine):
    machine.by_hand(f"john ALL=NOPASSWD: {BACKUP}")
    assert machine.policy(applications=APPLICATIONS, admins={"users": "deploy"})["effects"] == []
    assert machine.policy(applications={}, admins={})["effects"] == []


def test_someone_who_had_a_part_of_an_application_gains_it(machine):
    machine.policy(applications={"both": {"commands": [BACKUP, CONSOLE]}})
    machine.by_hand(f"bob ALL=NOPASSWD: {BACKUP}")
    assert effects_of(machine.policy(delegations="g1:both")) == {"%g1 gains both", "bob gains both"}


def test_a_new_application_is_described_for_the_summary(machine):
    defined = machine.policy(**POLICY)["_review"]["defined"]
    assert {name: len(parts) for name, parts in defined.items()} == {"web": 1, "backup": 1}
    assert ("nginx.service" in defined["web"][0], BACKUP in defined["backup"][0]) == (True, True)


@on("trixie", "sudo-rs")
def test_who_loses_root_when_a_file_is_replaced_or_a_denial_comes(machine):
    machine.by_hand("User_Alias OPS = alice, bob\nOPS, john ALL=(ALL) ALL\npat ALL=(ALL) ALL", "60_x")

    replaced = machine.policy(**with_rules("User_Alias OPS = pat\nOPS ALL=(ALL) ALL"))
    assert effects_of(replaced) == {"alice loses root", "bob loses root", "john loses root"}
    assert (replaced["gained"], list(replaced["lost"]["users"])) == (NOTHING, ["alice", "bob", "john"])

    denied = machine.module("sudoers_dropin", name="90_no", content="pat ALL=(ALL) !ALL")
    assert effects_of(denied) == {"pat loses root"}
    assert (denied["gained"], denied["lost"]["users"]) == (NOTHING, {"pat": ["sudoers:90_no"]})

    lifted = machine.module("sudoers_dropin", name="90_no", state="absent")
    assert effects_of(lifted) == {"pat gains root"}
    assert (lifted["gained"]["users"], lifted["lost"]) == ({"pat": ["sudoers:90_no"]}, NOTHING)

    machine.by_hand("john ALL=(ALL) ALL", "99_later")
    defeated = machine.module("sudoers_dropin", name="91_no", content="john ALL=(ALL) !ALL")
    assert (defeated["effects"], "99_later" in warnings_of(defeated)) == ([], True)


@pytest.mark.parametrize(
    ("before", "after", "change", "words"),
    [
        ("/usr/bin/id", "/usr/bin/id, /usr/bin/true x", "gains", ["/usr/bin/true x"]),
        ("/usr/bin/id", "/usr/bin/id -u", "loses", ["/usr/bin/id *"]),
        ("/usr/bin/id, !/usr/bin/id -u", "/usr/bin/id", "gains", ["/usr/bin/id -u"]),
        ("/usr/bin/id", "/usr/bin/id, !/usr/bin/id -u", "loses", ["/usr/bin/id -u"]),
        ("/usr/bin/id", "NOPASSWD: /usr/bin/id", "gains", ["/usr/bin/id", "password"]),
        ("NOPASSWD: /usr/bin/id", "/usr/bin/id", "loses", ["/usr/bin/id", "password"]),
        ("NOEXEC: /usr/bin/id", "/usr/bin/id", "gains", ["NOEXEC"]),
        ("(john) /usr/bin/id", "(john) SETENV: /usr/bin/id", "gains", ["SETENV"]),
        ("/usr/bin/id", "/usr/bin/id, (john) /usr/bin/id", "gains", ["john"]),
        ("/usr/bin/id", "/usr/bin/id, (ALL, !root) /usr/bin/id", "gains", ["/usr/bin/id", "user"]),
        ("/usr/bin/id", "/usr/bin/id, (:platform) /usr/bin/id", "gains", ["platform"]),
        ("/usr/bin/id", "/bin/id", None, []),
        ("ALL", "ALL, /usr/bin/id", None, []),
    ],
)
def test_one_change_of_a_rule_is_one_effect(machine, before, after, change, words):
    machine.by_hand(f"bob ALL={before}", "60_x")

    effects = machine.policy(**with_rules(f"bob ALL={after}"), check=True)["effects"]

    expected = [("bob", change, "command", DROPIN)] if change else []
    assert [(one["user"], one["change"], one["what"], one["via"]) for one in effects] == expected
    assert all(word in effects[0]["name"] for word in words)


def test_defaults_change_access_too(machine):
    machine.by_hand(f"bob, john ALL={BACKUP} now")
    [effect] = machine.policy(**with_rules("Defaults:bob !authenticate"), check=True)["effects"]
    assert (effect["user"], effect["change"], "password" in effect["name"]) == ("bob", "gains", True)
    result = machine.policy(**with_rules(f"Defaults!{BACKUP} setenv"), check=True)
    assert effects_of(result) == {"bob gains root", "john gains root"}


def test_root_spreads_to_those_who_may_become_its_new_holder(machine):
    machine.by_hand("john ALL=(bob) ALL\npat ALL=(alice) ALL")
    result = machine.policy(**with_rules("bob ALL=NOPASSWD: ALL"))
    assert effects_of(result) == {"bob gains root", "john gains root"}
    assert result["gained"]["users"] == {"bob": ["sudoers:60_x"]}


@pytest.mark.parametrize(
    "rules",
    [
        "john ALL=NOPASSWD: /usr/bin/su - bob",
        "john ALL=(%g1) NOPASSWD: ALL",
        "john ALL=(root) NOTAFTER=20200101000000Z ALL\njohn ALL=(bob) NOPASSWD: ALL",
        "john ALL=(root) ALL\njohn ALL=(root) !ALL\njohn ALL=(bob) NOPASSWD: ALL",
        "Cmnd_Alias NO = !ALL\njohn ALL=(root) ALL, NO\njohn ALL=(bob) NOPASSWD: ALL",
        "john elsewhere=(root) ALL\njohn ALL=(bob) NOPASSWD: ALL",
        "Defaults:john rootpw\njohn ALL=(root) ALL\njohn ALL=(bob) NOPASSWD: ALL",
    ],
)
def test_root_spreads_to_those_who_only_seem_to_have_it_or_to_stay_themselves(machine, rules):
    machine.by_hand(rules)
    assert "john gains root" in effects_of(machine.policy(**with_rules("bob ALL=NOPASSWD: ALL")))


def test_root_spreads_to_someone_whose_own_root_needs_a_locked_password(machine):
    lock_password(machine, "john")
    machine.by_hand("john ALL=(root) ALL\njohn ALL=(bob) NOPASSWD: ALL")
    assert "john gains root" in effects_of(machine.policy(**with_rules("bob ALL=NOPASSWD: ALL")))


def test_sudo_is_not_asked_about_those_to_whom_root_cannot_spread(machine):
    machine.by_hand(f"john ALL=(ALL:ALL) ALL\npat ALL=NOPASSWD: {BACKUP}")

    assert effects_of(machine.policy(**with_rules("bob ALL=NOPASSWD: ALL"))) == {"bob gains root"}

    listed = {call[-1] for call in machine.calls if "-ll" in call}
    assert "bob" in listed
    assert listed.isdisjoint({"john", "pat"})


def test_a_rule_for_everyone_or_for_a_missing_account(machine):
    result = machine.policy(**with_rules("ALL ALL=/usr/bin/id -u\nghost ALL=/usr/bin/true"))
    assert {"%ALL gains /usr/bin/id -u", "outsider gains /usr/bin/id -u"} <= effects_of(result)
    assert result["gained"] == {"groups": {}, "users": {"ALL": ["sudoers:60_x"], "ghost": ["sudoers:60_x"]}}


@pytest.mark.parametrize("bridge", ["sudo", "pkexec"])
def test_superuser(machine, bridge):
    given = machine.policy(superuser={"groups": "platform", "users": "john", "bridges": bridge})
    assert effects_of(given) == {"%platform gains root", "pat gains root", "john gains root"}
    assert given["gained"] == {"groups": {"platform": ["superuser"]}, "users": {"john": ["superuser"]}}

    machine.by_hand("john ALL=ALL")
    taken = machine.policy(superuser={})
    assert effects_of(taken) == {"%platform loses root", "pat loses root"}
    assert taken["lost"] == {"groups": {"platform": ["superuser"]}, "users": {}}
    assert ("john" in warnings_of(taken), BY_HAND in warnings_of(taken)) == (True, True)


def test_a_command_role_is_named_by_its_key(machine):
    result = machine.policy(command_roles={"console": {"program": CONSOLE, "allow": {"g1": ["^config"]}}})
    assert result["gained"]["groups"] == {"g1": ["command_roles:console"]}
    assert {effect.partition(" gains ")[0] for effect in effects_of(result)} == {"%g1", "bob"}


def test_login(machine):
    narrowed = machine.policy(login={"allow_groups": "g1", "allow_users": ["deploy", "alice", "pat"]})
    assert effects_of(narrowed) == {"%ALL loses login", "john loses login", "outsider loses login"}
    widened = machine.policy(login={"allow_groups": "g1", "allow_users": ["deploy", "alice", "pat", "john"]})
    assert [(one["user"], one["change"], one["name"], one["via"]) for one in widened["effects"]] == [
        ("john", "gains", "password", "/etc/cockpit/allowed-users")
    ]


def test_a_lock_takes_everything_and_unlocking_gives_it_back(machine):
    machine.policy(**POLICY, superuser={"users": "bob"})
    locked = machine.module("user_lock", users=["bob"])
    assert (effects_of(locked), locked["warnings"]) == ({"bob loses root", "bob loses backup", "bob loses login"}, [])
    unlocked = machine.module("user_lock", users=["bob"], state="absent")
    assert effects_of(unlocked) == {"bob gains root", "bob gains backup", "bob gains login"}


def test_a_later_rule_that_changes_the_password_is_pointed_out(machine):
    machine.by_hand("alice ALL=(ALL) ALL", "70_asks")
    machine.by_hand(f"bob ALL=NOPASSWD: {BACKUP}", "71_drops")
    applications = {**APPLICATIONS, "backup": {"commands": BACKUP, "reauthorize": True}}
    warnings = machine.policy(applications=applications, delegations=POLICY["delegations"])["warnings"]
    assert sorted(("alice" in one, "70_asks" in one, "bob" in one, "71_drops" in one) for one in warnings) == [
        (False, False, True, True),
        (True, True, False, False),
    ]


def test_what_cannot_be_used_today_is_no_effect_but_a_warning(machine):
    expire_account(machine, "bob")
    result = machine.policy(applications=APPLICATIONS, delegations="g1:backup")
    assert effects_of(result) == {"%g1 gains backup"}
    assert ("bob" in warnings_of(result), "expired" in warnings_of(result)) == (True, True)


def test_under_targetpw_a_rule_for_everyone_gives_nobody_anything(machine):
    machine.by_hand("ALL ALL=(ALL) ALL", "05_as_on_suse")
    machine.by_hand("Defaults targetpw", "99_hardening")
    applications = {"backup": {"commands": BACKUP, "reauthorize": True}}
    result = machine.policy(applications=applications, delegations="g1:backup", superuser={"users": "pat"})
    assert {one for one in effects_of(result) if one.endswith("root")} == {"pat gains root"}
    assert result["gained"] == {"groups": {"g1": ["backup"]}, "users": {"pat": ["superuser"]}}


def test_effects_that_sudo_cannot_confirm_come_with_a_warning(machine):
    machine.by_hand("+somewhere ALL=!ALL")
    policy = {**with_rules("bob ALL=/usr/bin/id -u"), "check": True, "allow_lockout": True}
    assert machine.policy(**policy)["warnings"] == []
    forbid_mounts(machine)
    result = machine.policy(**policy)
    assert (effects_of(result), "bob" in warnings_of(result)) == ({"bob gains /usr/bin/id -u"}, True)


@pytest.mark.parametrize("given", ["login", "superuser"])
def test_a_session_ends_with_the_grant_unless_its_owner_keeps_the_access(machine, given):
    machine.policy(login={"allow_users": "pat"}, superuser={"users": "pat"})
    machine.module("grant", name="visit", users=["john", "pat"], **{given: True})
    sessions = [machine.logind.open_session(name) for name in ("john", "pat", "bob")]
    machine.module("grant", name="visit", state="absent")
    assert [machine.logind.is_alive(session) for session in sessions] == [False, True, True]


def test_a_session_ends_if_the_directory_cannot_say_who_owns_it(machine):
    machine.module("grant", name="visit", users="dana", superuser=True)
    machine.directory.add_user("dana", 50001)
    session = machine.logind.open_session("dana")
    machine.directory.is_up = False
    machine.module("grant", name="visit", state="absent")
    assert not machine.logind.is_alive(session)


def test_commands_with_the_same_words_in_another_order_are_both_reported(machine):
    def policy(commands, by_hand):
        application = {"runas": "alice", "commands": ["/usr/bin/id", *commands]}
        return {"applications": {"sync": application}, "delegations": "g1:sync", **with_rules(by_hand)}

    machine.policy(**policy([], "# nothing"))
    result = machine.policy(**policy([f"{BACKUP} live backup"], f"bob ALL=(alice) NOPASSWD: {BACKUP} backup live"))
    gained = {effect["name"] for effect in result["effects"] if effect.get("user") == "bob"}
    assert gained == {f"{BACKUP} live backup as alice", f"{BACKUP} backup live as alice"}
