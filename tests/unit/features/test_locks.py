"""`locked_users` and the user_lock module."""

import json

import pytest

from tests.unit.simulated.flavours import FLAVOURS, on
from tests.unit.simulated.pam import MODULES as PAM_MODULES

from .support import (
    BACKUP,
    DROPINS,
    EVERYONE,
    RULES,
    STATE,
    account_stack,
    changed_in_etc,
    mentions,
    sudo_allows,
    warns,
)

REFUSE_UNLESS = "[success=ignore default=die] pam_succeed_if.so quiet"
SUDO_RULE = f"{DROPINS}/zzzz_cockpit_locks"
POLKIT_RULE = f"{RULES}/0-cockpit-access-locks.rules"
POLKIT_ENTRY = "/etc/polkit-1/localauthority/zz-cockpit-access.d/locks.pkla"


def lock(machine, *users, **options):
    return machine.module("user_lock", users=list(users), **options)


@on(*FLAVOURS)
def test_a_lock_closes_cockpit_and_sudo_to_that_user_alone(machine):
    machine.by_hand("john, bob ALL=(ALL:ALL) NOPASSWD: ALL")
    before = machine.snapshot()
    assert machine.converge("user_lock", users=["john"])["locked"] == ["john"]
    assert machine.lines(SUDO_RULE) == ["john, #1003 ALL=(ALL:ALL) NOPASSWD: !ALL"]
    assert machine.permissions(SUDO_RULE) == (0o440, 0, 0)
    assert not sudo_allows(machine, "john", BACKUP)
    assert sudo_allows(machine, "bob", BACKUP)
    assert account_stack(machine)[:2] == [f"{REFUSE_UNLESS} user != john", f"{REFUSE_UNLESS} uid ne 1003"]
    assert machine.admitted() - {"root"} == EVERYONE - {"john"}
    for service in ("sudo", "sudo-i"):
        assert account_stack(machine, service) == [f"{REFUSE_UNLESS} ruser != john", f"{REFUSE_UNLESS} uid ne 1003"]
        assert not machine.admits("root", service, asker="john")
        assert machine.admits("bob", service, asker="bob")
    assert lock(machine, "john", state="absent")["locked"] == []
    assert changed_in_etc(machine, before) == []


def test_a_lock_closes_polkit(machine):
    lock(machine, "john", "bob")
    assert machine.lines(POLKIT_RULE)[3:5] == ['var locked = ["bob", "john"];', "var lockedIds = [1002, 1003];"]
    record = json.loads(machine.read(f"{STATE}/locks/module.json"))
    john = {"given": "john", "name": "john", "id": 1003, "now": "john", "local": True, "deleted": False}
    assert (record["format"], record["accounts"][1]) == (2, john)
    assert machine.permissions(f"{STATE}/locks/module.json") == (0o600, 0, 0)


@on("bullseye")
def test_a_lock_closes_an_old_polkit_through_its_local_authority(machine):
    lock(machine, "john", "bob")
    assert machine.lines(POLKIT_ENTRY) == [
        "[Locked users]",
        "Identity=unix-user:bob;unix-user:john",
        "Action=*",
        "ResultAny=no",
        "ResultInactive=no",
        "ResultActive=no",
    ]
    assert not machine.exists(POLKIT_RULE)


def test_a_lock_closes_ssh_only_from_the_host_itself(machine):
    lock(machine, "john")
    for client in ("127.0.0.1", "::1", "192.0.2.10"):
        assert not machine.admits("john", "sshd", client=client)
        assert machine.admits("bob", "sshd", client=client)
    assert machine.admits("john", "sshd")


def test_a_lock_ends_every_session_of_the_user(machine):
    sessions = [machine.logind.open_session("john", service) for service in ("cockpit", "sshd", "")]
    other = machine.logind.open_session("bob")
    machine.processes.stubborn.update(session.pid for session in sessions[1:])
    assert lock(machine, "john", check=True)["ended_sessions"] == ["john"]
    assert all(map(machine.logind.is_alive, sessions))
    assert lock(machine, "john")["ended_sessions"] == ["john"]
    assert not any(map(machine.logind.is_alive, sessions))
    assert machine.logind.is_alive(other)


def test_a_session_that_will_not_end_fails_the_run_and_the_lock_stays(machine):
    machine.processes.unkillable.add(machine.logind.open_session("john").pid)
    result = machine.attempt("user_lock", users=["john"])
    assert result["failed"]
    assert mentions(result["msg"], "john", "session")
    assert not machine.admits("john")


def test_the_policy_and_the_module_do_not_lift_each_others_locks(machine):
    machine.converge(locked_users=["john"])
    lock(machine, "bob")
    assert warns(lock(machine, "john", state="absent"), "john", "locked_users")
    assert warns(lock(machine, "pat", state="absent"), "pat", "bob")
    assert machine.admitted() == EVERYONE - {"john", "bob"}
    machine.converge(locked_users=[])
    assert machine.admitted() == EVERYONE - {"bob"}


def test_no_rollback_lifts_a_lock(machine):
    machine.policy(locked_users=["john"], change_id="locking")
    lock(machine, "bob")
    result = machine.module("transaction", state="rolled_back", id="locking")
    assert warns(result, "john", "locked")
    assert machine.admitted() == EVERYONE - {"john", "bob"}


def test_a_lock_outlasts_the_timed_undo_of_an_earlier_change(machine):
    machine.policy(login={"allow_users": ["john"]}, confirm_within=60)
    lock(machine, "john")
    machine.advance(61)
    assert machine.admitted() == EVERYONE - {"john"}


def test_a_user_of_the_directory_is_locked_by_id_even_while_it_is_down(machine):
    machine.directory.add_user("dana@corp.example", 50001)
    lock(machine, "DANA@corp.example")
    machine.directory.is_up = False
    lock(machine, "bob")
    machine.directory.is_up = True
    assert not machine.admits("Dana@Corp.Example")


def test_a_lock_restores_the_settings_by_which_sudo_asks_pam(machine):
    machine.by_hand("Defaults !pam_acct_mgmt")
    lock(machine, "john")
    assert machine.lines(SUDO_RULE)[0] == "Defaults:john, #1003 pam_acct_mgmt"


def test_the_module_locks_what_it_can_where_the_policy_refuses(machine):
    machine.fs.read_only.append(RULES)
    assert POLKIT_RULE in machine.refusal(locked_users=["john"])
    result = machine.attempt("user_lock", users=["john"])
    assert result["failed"]
    assert mentions(result["msg"], "polkit", POLKIT_RULE)
    assert not machine.admits("john")
    assert machine.exists(SUDO_RULE)


def test_a_lock_warns_of_what_it_does_not_cover(machine):
    machine.add_user("johnny", 1003)
    machine.add_group("docker", 990, ["john"])
    machine.write("/etc/cockpit/cockpit.conf", f"[bearer]\ncommand = {BACKUP}\n")
    result = lock(machine, "john", "jhon")
    assert warns(result, "johnny", "id")
    assert warns(result, "jhon", "unknown")
    assert warns(result, "bearer")


@pytest.mark.parametrize("user", ["root", "deploy"])
def test_locking_root_or_the_connecting_account_needs_allow_lockout(machine, user):
    assert mentions(machine.refusal("user_lock", users=[user]), user, "allow_lockout")
    assert lock(machine, user, allow_lockout=True)["locked"] == [user]


@pytest.mark.parametrize("user", ["jo*", "ALL", "%g1", "#1003"])
def test_a_name_that_is_not_one_user_is_refused(machine, user):
    assert mentions(machine.refusal(locked_users=[user]), "locked_users", user)


def test_two_thousand_locks_take_few_lines_that_an_old_pam_can_read(machine):
    lock(machine, *(f"former employee {number}" for number in range(2000)), "john")
    assert len(account_stack(machine)) < 60
    for service in ("cockpit", "sudo", "sshd"):
        assert max(map(len, machine.read(f"/etc/pam.d/{service}").splitlines())) < 1024
    machine.add_user("former employee 1999", 5000)
    assert not machine.admits("former employee 1999")
    assert machine.admitted() == EVERYONE - {"john"}


@pytest.mark.parametrize("name", ["audit", "quiet"])
def test_a_user_with_the_name_of_a_pam_option_is_locked_alone(machine, name):
    machine.add_user(name, 5000)
    lock(machine, name)
    assert not machine.admits(name)
    assert machine.admitted() == EVERYONE


def test_a_lock_on_a_name_in_another_case_does_not_take_sudo_from_a_local_user(machine):
    machine.by_hand("john ALL=(ALL) ALL")
    lock(machine, "John")
    assert sudo_allows(machine, "john", BACKUP)


def test_rules_that_would_refuse_everyone_are_not_written(machine):
    machine.remove(f"{PAM_MODULES}/pam_succeed_if.so")
    assert mentions(machine.refusal(locked_users=["john"]), "root", "not locked")
    result = machine.attempt("user_lock", users=["john"])
    assert mentions(result["msg"], "Cockpit could not be changed", "john is locked, but not out of Cockpit")
    assert machine.admitted() == EVERYONE
    assert machine.exists(SUDO_RULE)


def test_files_with_which_sudo_fails_are_put_back(machine):
    working_sudo = machine.programs["sudo"]

    def sudo_that_dislikes_the_lock(machine, call):
        if "-v" in call.argv and machine.exists(SUDO_RULE):
            return 1, "", "sudo: broken\n"
        return working_sudo(machine, call)

    machine.programs["sudo"] = sudo_that_dislikes_the_lock
    result = machine.attempt("user_lock", users=["john"])
    assert mentions(result["msg"], "sudo failed", SUDO_RULE)
    assert (machine.exists(SUDO_RULE), machine.admits("john")) == (False, False)


def test_a_rule_that_gets_past_the_lock_fails_the_run_by_its_name(machine):
    machine.by_hand("Defaults !pam_acct_mgmt\njohn ALL=(ALL) NOPASSWD: ALL", "zzzzz_late")
    result = machine.attempt("user_lock", users=["john"])
    assert mentions(result["msg"], "john is locked, but not out of sudo", "zzzzz_late")


def test_a_lock_restores_every_setting_that_could_lead_sudo_past_pam(machine):
    machine.by_hand("Defaults !pam_acct_mgmt, pam_service=other, targetpw")
    lock(machine, "john")
    assert machine.lines(SUDO_RULE)[:3] == [
        f"Defaults:john, #1003 {setting}" for setting in ("pam_acct_mgmt", "pam_service=sudo", "!targetpw")
    ]


def test_a_lock_warns_only_of_the_ways_to_root_that_it_leaves_open(machine):
    machine.by_hand("john ALL=(ALL) ALL")
    machine.add_group("disk", 6, ["john"])
    result = lock(machine, "john")
    assert warns(result, "john", "locked", "disk")
    assert not warns(result, "john", "locked", "70_by_hand")
