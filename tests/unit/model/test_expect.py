"""`expect` passes what is true of the planned host, and refuses the rest."""

import pytest

from tests.unit.simulated.flavours import on

from .support import (
    BACKUP,
    BY_HAND,
    CONF,
    CONSOLE,
    DENY_LIST,
    POLICY,
    expire_account,
    forbid_mounts,
    install,
    warnings_of,
)

VACUUM = {"command": CONSOLE + " vacuum {name}", "parameters": {"name": {"pattern": "[a-z]+"}}}


def assert_answers(machine, user, allowed, refused):
    """See that `can` holds for each of the first and `cannot` for each of the second, and never the reverse."""
    machine.policy(expect={"user": user, "can": allowed, "cannot": refused})
    reversed_lines = machine.refusal(expect={"user": user, "can": refused, "cannot": allowed}).splitlines()
    assert len(reversed_lines) == len(allowed) + len(refused), reversed_lines


@on("bullseye", "trixie", "sudo-rs")
def test_applications_and_commands(machine):
    machine.policy(**POLICY)
    assert_answers(machine, "bob", ["backup", BACKUP], ["web", f"{BACKUP} --all", "/bin/sh"])
    assert_answers(machine, "alice", ["web", "/bin/systemctl restart nginx"], ["backup", "/bin/systemctl stop ssh"])


def test_the_planned_host_is_asked_and_a_miss_changes_nothing(machine):
    message = machine.refusal(**POLICY, expect=[{"user": "bob", "can": "backup"}, {"user": "john", "can": "backup"}])
    assert ("john" in message, "bob" in message) == (True, False)
    assert machine.policy(**POLICY, expect={"user": "bob", "can": "backup", "root": False})["changed"]
    assert "bob" in machine.refusal(superuser={"users": "bob"}, expect={"user": "bob", "root": False}, check=True)


def test_an_application_needs_all_of_its_commands_and_is_denied_only_with_all(machine):
    machine.policy(applications={"both": {"commands": [BACKUP, CONSOLE]}})
    machine.by_hand(f"john ALL={BACKUP}")
    assert CONSOLE in machine.refusal(expect={"user": "john", "can": "both"})
    assert BY_HAND in machine.refusal(expect={"user": "john", "cannot": "both"})


def test_wildcards_and_regular_expressions_are_left_to_sudo(machine):
    machine.by_hand(f"john ALL={CONSOLE} show *, !{CONSOLE} show secret*, {BACKUP} ^(daily|weekly)$")
    assert_answers(
        machine,
        "john",
        [f"{CONSOLE} show a b", f"{BACKUP} daily"],
        [f"{CONSOLE} show secrets", f"{CONSOLE} wipe", f"{BACKUP} dailyx"],
    )


def test_polkit_counts_for_cannot_and_for_a_command_but_not_for_an_application(machine):
    machine.policy(**POLICY)
    machine.by_hand("alice ALL=!NSAPI_WEB")
    install(machine, "/usr/sbin/service")
    for subject in ("web", "/usr/sbin/service nginx stop", "/usr/bin/systemctl --no-block restart nginx.service"):
        assert "polkit" in machine.refusal(expect={"user": "alice", "cannot": subject})
    machine.policy(expect={"user": "alice", "can": "/bin/systemctl stop nginx", "cannot": "/bin/systemctl mask nginx"})
    assert "sudo" in machine.refusal(expect={"user": "alice", "can": "web"})


def test_tasks_are_judged_with_their_values(machine):
    machine.policy(applications={"db": {"tasks": {"vacuum": VACUUM}}}, delegations="g1:db")
    assert_answers(machine, "bob", ["db.vacuum name=shop", f"{CONSOLE} vacuum shop"], ["db.vacuum name=1", CONSOLE])
    assert_answers(machine, "john", [], ["db.vacuum name=shop", f"{CONSOLE} vacuum shop"])


def test_files_to_edit(machine):
    machine.write("/etc/nginx/nginx.conf", "")
    machine.write("/etc/motd", "")
    machine.policy(applications={"site": {"edit": "/etc/nginx/nginx.conf"}}, delegations="g1:site")
    assert_answers(machine, "bob", ["sudoedit /etc/nginx/nginx.conf"], ["sudoedit /etc/motd"])


def test_root_and_login(machine):
    machine.policy(superuser={"users": "pat"}, login={"deny_users": ["root", "john"]})
    machine.policy(
        expect=[{"user": "pat", "root": True, "login": True}, {"user": "john", "root": False, "login": False}]
    )

    lines = machine.refusal(
        expect=[{"user": "pat", "root": False, "login": False}, {"user": "john", "root": True, "login": True}]
    ).splitlines()

    for line, word in zip(lines, ("45_cockpit_superuser", "password", "john", DENY_LIST), strict=True):
        assert word in line


def test_a_rule_that_cannot_be_used_today_counts_as_none(machine):
    machine.by_hand("john ALL=NOPASSWD: ALL")
    expire_account(machine, "john")
    machine.policy(expect={"user": "john", "cannot": BACKUP, "root": False})
    assert machine.refusal(expect={"user": "john", "can": BACKUP, "root": True}).count("expired") == 2


def test_noexec_keeps_a_script_from_working(machine):
    machine.write(BACKUP, "#!/bin/sh\n")
    machine.by_hand(f"john ALL=NOEXEC: {BACKUP}, {CONSOLE}")
    machine.policy(expect={"user": "john", "can": CONSOLE})
    assert "noexec" in machine.refusal(expect={"user": "john", "can": BACKUP})


@pytest.mark.parametrize(
    ("expectation", "word"),
    [
        ({"user": "ghost", "root": False}, "ghost"),
        ({"user": "bob", "cannot": "bakup"}, "backup"),
        ({"user": "deploy", "can": "/opt/missing"}, "/opt/missing"),
        ({"user": "bob", "cannot": "/opt/backup-now"}, BACKUP),
    ],
)
def test_a_typo_in_a_name_does_not_pass(machine, expectation, word):
    assert word in machine.refusal(**POLICY, expect=expectation)


@pytest.mark.parametrize(
    ("expectation", "word"),
    [
        ({"user": "john", "cannot": BACKUP}, BY_HAND),
        ({"user": "bob", "cannot": "/opt/missing"}, "/opt/missing"),
        ({"user": "alice", "root": False}, CONSOLE),
        ({"user": "pat", "login": False}, "Connect to"),
        ({"user": "bob", "cannot": BACKUP, "root": False, "login": True}, None),
    ],
)
def test_what_holds_only_in_part_is_a_warning(machine, expectation, word):
    machine.by_hand(f"john ALL=/bin/bash\nalice ALL={CONSOLE}")
    machine.append(DENY_LIST, "pat\n")
    warnings = warnings_of(machine.policy(expect=expectation))
    assert word in warnings if word else not warnings


def test_what_is_unknown_passes_neither_way(machine):
    machine.write(CONF, "[bearer]\ncommand = /usr/local/libexec/verify\n")
    for wanted in (True, False):
        assert "bearer" in machine.refusal(expect={"user": "root", "login": wanted})
    machine.by_hand("Defaults !root_sudo\n+somewhere ALL=ALL")
    forbid_mounts(machine)
    assert "netgroup" in machine.refusal(expect={"user": "bob", "root": False})


def test_without_a_rehearsal_a_miss_undoes_the_change(machine):
    forbid_mounts(machine)
    missed = {**POLICY, "expect": {"user": "bob", "can": "web"}}
    assert machine.policy(**missed, check=True)["warnings"]
    assert "bob" in machine.refusal(**missed)
    assert machine.policy(**POLICY, expect={"user": "bob", "can": "backup"})["changed"]
