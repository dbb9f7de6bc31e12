"""A run refuses to take root from the account that it connects as, or to close Cockpit to everyone."""

import pytest

from tests.unit.simulated.flavours import on

from .support import BACKUP, CONF, POLICY, forbid_mounts, lock_password, set_account_field, set_members

OWN_FILE = "/etc/sudoers.d/10_deploy"
ALL_OF_ROOT = "deploy ALL=(ALL) NOPASSWD: ALL"


def with_rules(text):
    return {"sudoers": {"90_last": {"content": text}}}


@on("bullseye", "trixie", "sudo-rs")
@pytest.mark.parametrize("check", [True, False])
def test_the_connecting_account_keeps_its_rule(machine, check):
    message = machine.refusal("sudoers_dropin", name="10_deploy", state="absent", check=check)
    assert all(word in message for word in ("deploy", OWN_FILE, "allow_lockout"))
    assert machine.module("sudoers_dropin", name="10_deploy", state="absent", check=check, allow_lockout=True)[
        "changed"
    ]


@pytest.mark.parametrize(
    ("today", "change", "word"),
    [
        (ALL_OF_ROOT, "deploy ALL=(ALL) !ALL", "lose"),
        (ALL_OF_ROOT, "ALL ALL=!/bin/sh", "lose"),
        (ALL_OF_ROOT, "deploy ALL=!/usr/bin/id", None),
        (ALL_OF_ROOT, "deploy ALL=(bob) !ALL", None),
        (ALL_OF_ROOT, "john ALL=(ALL) !ALL", None),
        (ALL_OF_ROOT, "deploy ALL=(ALL) ALL", "password"),
        (ALL_OF_ROOT, "Defaults requiretty", "terminal"),
        (ALL_OF_ROOT, "Defaults:john requiretty", None),
        (ALL_OF_ROOT, "Defaults noexec", "lose"),
        (ALL_OF_ROOT, "Defaults rootpw", None),
        (ALL_OF_ROOT, "deploy ALL=(ALL) NOTAFTER=20400101000000Z NOPASSWD: ALL", None),
        (f"Defaults requiretty\n{ALL_OF_ROOT}", "# harmless", None),
        (f"Defaults requiretty\n{ALL_OF_ROOT}", "deploy ALL=(ALL) ALL", "password"),
        (f"Defaults !root_sudo\n{ALL_OF_ROOT}", "deploy ALL=(ALL) !ALL", "lose"),
        ("deploy ALL=(ALL) ALL", "# harmless", None),
        (f"Defaults noexec\n{ALL_OF_ROOT}", "# harmless", None),
        ("deploy ALL=(ALL) ALL", ALL_OF_ROOT, None),
        ("deploy ALL=(ALL) ALL", "deploy ALL=(ALL) !ALL", "lose"),
        ("deploy ALL=(ALL) ALL", "Defaults:deploy targetpw", "password"),
        ("deploy ALL=(ALL) ALL", "Defaults:deploy passwd_tries=0", "lose"),
        ("Defaults rootpw\ndeploy ALL=(ALL) ALL", "# harmless", None),
        ("Defaults rootpw\ndeploy ALL=(ALL) ALL", "Defaults !rootpw", "password"),
        (f"deploy ALL=/usr/bin/python3, {BACKUP}", f"deploy ALL=!{BACKUP}", "lose"),
        (f"deploy ALL=/usr/bin/python3, {BACKUP}", "deploy ALL=!/usr/bin/id", None),
    ],
)
def test_becoming_root_gets_no_harder(machine, today, change, word):
    machine.by_hand(today, "10_deploy")
    if word:
        message = machine.refusal(**with_rules(change))
        assert all(part in message for part in (word, "deploy", "/etc/sudoers.d/90_last"))
    else:
        assert machine.policy(**with_rules(change))["changed"]


@pytest.mark.parametrize(
    ("end_today", "new_end", "is_refused"),
    [("", "2040", True), ("2045", "2040", True), ("2040", "2040", False), ("2040", "2045", False)],
)
def test_root_may_not_end_sooner(machine, end_today, new_end, is_refused):
    def rule(year):
        return f"deploy ALL=(ALL) NOTAFTER={year}0101000000Z NOPASSWD: ALL" if year else ALL_OF_ROOT

    machine.by_hand(rule(end_today), "10_deploy")
    set_members(machine, "sudo", "deploy")  # that rule has no end, but it needs a password
    result = machine.attempt("sudoers_dropin", name="10_deploy", content=rule(new_end))
    assert ("2040-01-01" in result.get("msg", ""), result.get("changed", False)) == (is_refused, not is_refused)


def test_a_password_that_pam_would_refuse_is_no_way_to_root(machine):
    machine.write("/etc/pam.d/closed", "auth required pam_deny.so\naccount required pam_permit.so\n")
    machine.by_hand("deploy ALL=(ALL) ALL", "10_deploy")
    assert "deploy" in machine.refusal(**with_rules("Defaults pam_service=closed"))
    lock_password(machine, "deploy")  # an obstacle that is there already does not count
    assert machine.policy(**with_rules("# harmless"))["changed"]


def test_only_the_account_in_sudo_user_is_guarded(machine):
    machine.by_hand("john ALL=(ALL) NOPASSWD: ALL")
    machine.environment["SUDO_USER"] = "john"
    assert "john" in machine.refusal(**with_rules("john ALL=(ALL) !ALL"))
    assert machine.policy(**with_rules("deploy ALL=(ALL) !ALL"))["changed"]
    del machine.environment["SUDO_USER"]
    assert machine.policy(**with_rules("ALL ALL=(ALL) !ALL"))["changed"]


def test_the_connecting_account_is_not_locked(machine):
    assert "deploy" in machine.refusal("user_lock", users=["deploy"])


def test_a_guard_that_cannot_tell_refuses_a_change_of_sudoers_but_no_other(machine):
    machine.environment["SUDO_USER"] = "ghost"
    assert "ghost" in machine.refusal(**with_rules("# harmless"))
    assert machine.policy(conf={"WebService": {"LoginTitle": "new"}})["changed"]

    machine.environment["SUDO_USER"] = "deploy"
    machine.by_hand("Defaults !root_sudo\n+somewhere ALL=(ALL) !ALL")
    forbid_mounts(machine)
    assert "allow_lockout" in machine.refusal(**with_rules("# harmless"))


def test_without_a_rehearsal_a_lockout_is_undone_at_once(machine):
    forbid_mounts(machine)
    assert machine.policy(**with_rules("deploy ALL=(ALL) ALL"), check=True)["warnings"]
    assert "password" in machine.refusal(**with_rules("deploy ALL=(ALL) ALL"))
    assert machine.policy(**with_rules("# harmless"))["changed"]


def test_a_change_is_undone_if_the_real_call_fails_where_the_rehearsal_passed(machine):
    machine.fail("runuser", "-u", "deploy")
    assert "deploy" in machine.refusal(**POLICY)


@pytest.mark.parametrize("new", ["05_earlier", "20_later"])
def test_a_rule_that_moves_to_another_file_is_never_gone(machine, new):
    old = "10_deploy"
    machine.policy(sudoers={old: {"content": ALL_OF_ROOT}, new: {"content": "# nothing"}})
    replace, rule_counts = machine.fs.rename, []

    def replace_and_count(*arguments):
        replace(*arguments)
        rule_counts.append(sum(ALL_OF_ROOT in machine.read(f"/etc/sudoers.d/{name}") for name in (old, new)))

    machine.fs.rename = replace_and_count
    machine.policy(sudoers={old: {"content": "# nothing"}, new: {"content": ALL_OF_ROOT}})
    assert set(rule_counts) == {1, 2}


def test_a_change_with_no_safe_order_is_refused(machine):
    def files(member, rule):
        aliases = f"User_Alias {member} = deploy\nUser_Alias {'B' if member == 'A' else 'A'} = nobody"
        return {"05_aliases": {"content": aliases}, "10_deploy": {"content": f"{rule} ALL=(ALL) NOPASSWD: ALL"}}

    machine.policy(sudoers=files("A", "A"))
    message = machine.refusal(sudoers=files("B", "B"))
    assert all(word in message for word in ("05_aliases", OWN_FILE, "allow_lockout"))


def test_the_last_login_scheme_stays_on(machine):
    no_passwords = {"conf": {"basic": {"action": "none"}}}
    assert "allow_lockout" in machine.refusal(**no_passwords)
    assert machine.policy(**no_passwords, allow_lockout=True, check=True)["changed"]
    machine.write("/etc/cockpit/krb5.keytab", "")
    assert machine.policy(**no_passwords)["changed"]


def test_a_cockpit_that_is_closed_already_may_be_changed(machine):
    machine.write(CONF, "[basic]\naction = none\n")
    assert machine.policy(conf={"WebService": {"LoginTitle": "new"}})["changed"]


@pytest.mark.parametrize(
    ("login", "is_refused"),
    [
        ({"allow_users": "alice"}, False),
        ({"allow_users": "pat"}, False),  # a password can be set later
        ({"allow_users": "root"}, True),
        ({"allow_users": "root", "deny_users": []}, False),
        ({"allow_users": "alice", "deny_users": "alice"}, True),
        ({"allow_users": "ghost"}, True),
        ({"allow_users": "john"}, True),
        ({"allow_groups": "misspelt"}, True),
        ({"allow_groups": "g1"}, False),
        ({"allow_groups": "g1", "deny_users": "bob"}, True),
        ({"allow_groups": "sudo"}, False),  # an empty group may be about to get members
    ],
)
def test_the_allow_lists_admit_someone(machine, login, is_refused):
    lock_password(machine, "pat")
    set_account_field(machine, "/etc/passwd", "john", 6, "/usr/sbin/nologin")
    result = machine.attempt(login=login, check=True)
    assert ("allow_lockout" in result.get("msg", ""), result.get("changed", False)) == (is_refused, not is_refused)
