"""The policy action: the arguments that it sends, and the confirmation of a change over a new connection."""

import base64
import gc
import zlib

import pytest
from ansible.errors import AnsibleConnectionFailure

from plugins.action import policy

from .tasks import FakeHost, prefixed
from .templates import trust_as_template

ROLE = {"_prefix": "cockpit_access_", "auto_confirm": True}
LOGIN = {"allow_users": ["ann"]}
UNCHANGED = {"changed": False}
PENDING = {"changed": True, "transaction": {"id": "c1", "state": "pending", "deadline": "12:02"}}
CONFIRMED = {"transaction": {"id": "c1", "state": "confirmed", "deadline": None}}
HOLD_FAILURES = {"__cockpit_access_hold_failures": True}


def sent(arguments, variables=None):
    """Return the arguments that the module gets."""
    host = FakeHost(UNCHANGED)
    host.run(policy, arguments, variables)
    return host.calls[0].arguments


def test_a_converged_run_calls_one_module_and_does_not_return_its_arguments():
    host = FakeHost({**UNCHANGED, "invocation": {"module_args": "secret"}})
    result = host.run(policy, ROLE, prefixed(login=LOGIN))
    assert result == {"changed": False, "_has_policy": True}
    assert [call.module for call in host.calls] == ["policy"]
    assert host.warnings == []


def test_the_packed_code_has_the_hosts_modules_but_not_the_audit_or_adoption():
    names = zlib.decompress(base64.b64decode(sent({})["_code"])).decode().split("\0")[::2]
    folders = {name.split(".")[0] for name in names}
    assert "_transaction" in folders
    assert not folders & {"_audit", "_adopt"}
    assert not [name for name in names if name.endswith(".findings")]


@pytest.mark.parametrize("empty", [None, "", []])
def test_an_emptied_key_is_sent_as_empty_so_that_it_revokes(empty):
    arguments = sent({"delegations": empty, "tasks_page": empty, "login": LOGIN})
    assert (arguments["delegations"], arguments["login"]) == ({}, LOGIN)
    assert arguments["tasks_page"] is False
    assert "admins" not in arguments


def test_only_the_role_sends_the_variables():
    variables = prefixed(login=LOGIN, login__db={"allow_users": "bob"}, restart="no")
    arguments = sent(ROLE, variables)
    assert arguments["_layers"] == {"login": prefixed(login=LOGIN, login__db={"allow_users": "bob"})}
    assert arguments["restart"] is False
    assert set(sent({}, variables)) == {"_code"}


@pytest.mark.parametrize(("value", "is_sent"), [(True, True), ("yes", True), (False, False), ("perhaps", False)])
def test_the_tasks_page_is_sent_only_if_it_is_wanted(value, is_sent):
    for arguments in (sent({"tasks_page": value}), sent(ROLE, prefixed(tasks_page__web=value))):
        assert ("manifest.json" in arguments.get("_tasks_page_files", {})) == is_sent


@pytest.mark.parametrize(("variables", "has_policy"), [({}, False), (prefixed(prune=True), True)])
def test_a_host_without_a_policy_is_marked_and_warned_of(variables, has_policy):
    host = FakeHost(UNCHANGED)
    assert host.run(policy, ROLE, variables)["_has_policy"] is has_policy
    assert bool(host.warnings) is not has_policy


def test_a_variable_without_a_value_fails_before_the_host_is_touched():
    host = FakeHost()
    result = host.run(policy, ROLE, prefixed(login=trust_as_template("{{ missing }}"), admin={}))
    assert result["failed"]
    assert result["msg"].startswith("cockpit_access_login: ")
    assert "cockpit_access_admins?" in host.warnings[0]
    assert host.calls == []


def test_a_second_policy_that_undoes_the_first_is_warned_of_but_an_audit_is_not():
    host = FakeHost(UNCHANGED, UNCHANGED, UNCHANGED)
    host.run(policy, ROLE, prefixed(login=LOGIN))
    host.run(policy, ROLE, {**prefixed(login={}), "ansible_check_mode": False}, check_mode=True)
    assert host.warnings == []
    host.run(policy, ROLE, prefixed(login={}))
    assert "cockpit_access_login__NAME" in host.warnings[0]


@pytest.mark.parametrize(
    ("ssh_args", "unshared"), [("-C", "-o ControlPath=none -C"), (None, "-o ControlPath=none ")], ids=["set", "unset"]
)
def test_a_change_is_confirmed_over_an_ssh_connection_that_is_not_shared(ssh_args, unshared):
    host = FakeHost(PENDING, CONFIRMED, ssh_args=ssh_args)

    result = host.run(policy, {"auto_confirm": "yes"})

    assert result == {"changed": True, **CONFIRMED}
    assert host.calls[0].ssh_args == ssh_args
    assert host.calls[1] == ("transaction", {"id": "c1", "state": "confirmed"}, unshared, 0)
    assert host.connection.options["ssh_args"] == ssh_args


@pytest.mark.parametrize(("transport", "resets"), [("local", 0), ("paramiko", 1)])
def test_another_remote_connection_is_reset_before_the_confirmation(transport, resets):
    host = FakeHost(PENDING, CONFIRMED, transport=transport)
    assert host.run(policy, {"auto_confirm": True})["transaction"]["state"] == "confirmed"
    assert [call.resets for call in host.calls] == [0, resets]


@pytest.mark.parametrize(
    ("arguments", "reply", "check_mode"),
    [
        ({}, PENDING, False),
        ({"auto_confirm": "no"}, PENDING, False),
        ({"auto_confirm": True}, PENDING, True),
        ({"auto_confirm": True}, CONFIRMED, False),
    ],
)
def test_nothing_is_confirmed_unless_it_is_asked_for_real_and_pending(arguments, reply, check_mode):
    host = FakeHost(reply)
    assert host.run(policy, arguments, check_mode=check_mode) == reply
    assert len(host.calls) == 1


@pytest.mark.parametrize(
    ("failure", "reason"),
    [
        (AnsibleConnectionFailure("Permission\n denied."), "Permission denied. "),
        ({"failed": True, "msg": "No result", "module_stderr": "sudo: not allowed\n"}, "sudo: not allowed. "),
    ],
)
def test_a_change_that_cannot_be_confirmed_is_undone_over_the_old_connection(failure, reason):
    host = FakeHost(PENDING, failure, {"changed": True}, ssh_args="-C")

    result = host.run(policy, {"auto_confirm": True, "restart": False})

    undo = {"id": "c1", "state": "rolled_back", "allow_lockout": True, "restart": False}
    assert host.calls[2] == ("transaction", undo, "-C", 0)
    assert (result["failed"], result["changed"]) == (True, False)
    assert result["transaction"] == {"id": "c1", "state": "reverted", "deadline": None}
    for part in ("c1", reason, "undone", "allow_lockout"):
        assert part in result["msg"]


def test_a_change_that_cannot_be_undone_either_is_left_to_the_hosts_timer():
    host = FakeHost(PENDING, AnsibleConnectionFailure("first"), AnsibleConnectionFailure("second"))

    result = host.run(policy, {"auto_confirm": True})

    assert host.calls[2].arguments["restart"] is True
    assert (result["failed"], result["changed"], result["transaction"]) == (True, True, PENDING["transaction"])
    assert "first" in result["msg"]
    assert "12:02" in result["msg"]


def test_an_unexpected_error_leaves_the_connection_and_the_garbage_collector_as_they_were():
    host = FakeHost(PENDING, RuntimeError("bug"), ssh_args="-C")
    with pytest.raises(RuntimeError):
        host.run(policy, {"auto_confirm": True})
    assert host.connection.options["ssh_args"] == "-C"
    assert gc.isenabled()


def test_an_unreachable_host_is_left_to_ansible_outside_the_playbooks():
    with pytest.raises(AnsibleConnectionFailure):
        FakeHost(AnsibleConnectionFailure("down")).run(policy, {})


@pytest.mark.parametrize(
    "failure", [AnsibleConnectionFailure("down"), {"failed": True, "msg": "down"}, {"unreachable": True, "msg": "down"}]
)
def test_in_a_playbook_a_failure_is_held_back_for_the_summary(failure):
    assert FakeHost(failure).run(policy, {}, HOLD_FAILURES) == {"skipped": True, "held_back": True, "msg": "down"}


def test_a_failure_that_is_held_back_keeps_its_change_and_its_warnings():
    failure = {**PENDING, "failed": True, "warnings": ["w"], "rc": 1, "msg": "Missing sudo password"}
    result = FakeHost(failure).run(policy, {}, HOLD_FAILURES)
    assert "ansible_become_password" in result.pop("msg")
    assert result == {**PENDING, "warnings": ["w"], "skipped": True, "held_back": True}


def test_a_success_is_not_held_back():
    assert FakeHost(UNCHANGED).run(policy, {}, HOLD_FAILURES) == UNCHANGED
