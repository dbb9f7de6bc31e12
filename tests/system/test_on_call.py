"""The grant, revoke and unlock playbooks, and a rollback by name, with real logins and real sudo."""

import re

import pytest

from tests.lab.controller import Controller
from tests.lab.hosts import PASSWORD

from .support import APPLICATIONS, BACKUP, eventually, first_on, is_alive, on

GRANT, REVOKE, UNLOCK, ROLLBACK = (f"cockpit_fleet.access.{name}" for name in ("grant", "revoke", "unlock", "rollback"))
BROKEN_POLICY = {"login": "{{ broken }}", "allow_lockout": True}


def grant_variables(**values):
    arguments = []
    for key, value in values.items():
        arguments += ["-e", f"cockpit_grant_{key}={value}"]
    return arguments


def run_printed_revoke(controller, said, status=0):
    return controller.run("bash", "-ec", re.search(r"(?m)^to revoke: (.*)", said)[1], status=status)


def add_unreachable_host(controller, host):
    hosts = controller.inventory["all"]["hosts"]
    controller.inventory["all"]["hosts"] = {"down": {**host.variables(), "ansible_port": 1}, **hosts}


@first_on("bookworm", "sudo-rs")
def test_access_is_given_and_then_revoked_by_the_printed_command(host, controller):
    host.policy(login={"allow_users": "pat"})
    add_unreachable_host(controller, host)
    controller.set_policy(BROKEN_POLICY)
    controller.write("reason.yml", "cockpit_grant_reason: !unsafe 'disk {{ 6 * 7 }} full'")
    request = [*grant_variables(users="john", login="yes", sudo="true", duration="1h30m"), "-e", "@reason.yml"]

    assert "whole inventory (2 hosts)" in controller.playbook(GRANT, *request, status=2)
    assert not host.admits("john")

    said = controller.playbook(GRANT, "--limit", "all", *request, status=2)
    assert "2 hosts: 1 granted, 1 failed" in said
    assert all(text in said for text in ("user john gained root", "(disk {{ 6 * 7 }} full)", "NOT granted on down: "))
    assert (host.can_with(PASSWORD, "john", "true"), host.can("john", "true")) == (True, False)
    assert (host.can_with(PASSWORD, "bob", "true"), host.admits("bob")) == (False, False)

    with host.session("john") as session:
        misspelt = controller.playbook(REVOKE, "--limit", host.name, *grant_variables(name="jhon"), status=2)
        assert "The hosts have these grants: john-" in misspelt
        assert is_alive(session)
        assert "NOT revoked on down: " in run_printed_revoke(controller, said, status=2)
        assert not is_alive(session)
    assert (host.can_with(PASSWORD, "john", "true"), host.admits("john"), host.admits("pat")) == (False, False, True)


def test_unlock_lifts_only_the_locks_that_are_not_the_policys(host, controller):
    host.policy(locked_users=["bob"])
    host.module("user_lock", users=["alice", "bob", "john"])
    controller.set_policy(BROKEN_POLICY)

    said = controller.playbook(UNLOCK, "-e", "cockpit_access_unlock=alice,bob,jonh", status=2)

    assert all(text in said for text in ("alice was unlocked", "bob STAYS locked", "No host has a lock on jonh"))
    assert [host.admits(user) for user in ("alice", "bob", "john")] == [True, False, False]


@pytest.mark.parametrize(
    ("selection", "problem"),
    [
        (["-i", "web1,db1,", "--limit", "web1", "-e", "cockpit_access_hosts=db1"], "'db1' matches no host"),
        (["--limit", "web1"], "The inventory is empty"),
    ],
)
def test_a_limit_that_leaves_no_host_fails(tmp_path, selection, problem):
    controller = Controller(tmp_path, [], ANSIBLE_INVENTORY_UNPARSED_FAILED="false")
    with controller.start("ansible-playbook", GRANT, *selection) as process:
        said = process.communicate()[0]
    assert process.returncode != 0
    assert problem in said


@pytest.mark.matrix
def test_a_plan_changes_nothing_and_a_duration_ends_by_itself(host, controller):
    host.policy(applications=APPLICATIONS)
    request = ["-e", f"cockpit_access_hosts={host.name}", *grant_variables(applications="backup", duration="40s")]
    before = host.snapshot()

    plan = controller.playbook(GRANT, "--check", *request, *grant_variables(users="john", groups="opps"), status=2)
    assert ("user john would gain backup" in plan, "No host knows the group opps" in plan) == (True, True)
    assert host.snapshot() == before

    said = controller.playbook(GRANT, *request, *grant_variables(users="john"))
    assert host.can("john", BACKUP)
    eventually(lambda: not host.module("access_info")["grants"])
    assert not host.can("john", BACKUP)
    assert "The hosts have no grants" in run_printed_revoke(controller, said, status=2)


@pytest.mark.matrix
def test_a_rollback_fails_for_an_unknown_change_but_not_when_it_is_repeated(host, controller):
    host.policy(login={"allow_users": "pat"}, change_id="only-pat")

    said = controller.playbook(ROLLBACK, "-e", "cockpit_access_change_id=only-pta", status=2)
    assert "The hosts have these changes: only-pat." in said
    assert not host.admits("john")

    for outcome in ("1 host: 1 changed", "no host had that change in force"):
        assert outcome in controller.playbook(ROLLBACK, "-e", "cockpit_access_change_id=only-pat")
    assert host.admits("john")


@on("directory")
@pytest.mark.matrix
def test_directory_accounts(host, controller):
    dana, eve = "dana@corp.example", "eve@corp.example"
    host.policy(login={"allow_users": "pat"})
    request = grant_variables(groups='"Web Operators@corp.example"', login=True, sudo=True, duration="2h")

    said = controller.playbook(GRANT, "--limit", host.name, *request)
    assert [(host.admits(user), host.can_with(PASSWORD, user, "true")) for user in (dana, eve)] == [
        (True, True),
        (False, False),
    ]

    host.module("user_lock", users=["CORP\\dana"])
    assert not host.admits(dana)
    controller.playbook(UNLOCK, "-e", "cockpit_access_unlock=Dana@CORP.EXAMPLE")
    assert host.admits(dana)

    run_printed_revoke(controller, said)
    assert (host.admits(dana), host.can_with(PASSWORD, dana, "true")) == (False, False)
