"""`sudoers`, `sudoers_exclusive` and the sudoers_dropin module."""

import pytest

from tests.unit.simulated.flavours import on

from .support import BACKUP, DROPINS, mentions, sudo_allows, warns

FILE = f"{DROPINS}/60_own"
RULE = {"users": ["john"], "commands": [BACKUP]}


def test_rules_and_defaults_are_written_exactly(machine):
    everything = {"groups": ["web operators"], "commands": "ALL", "runas": "nobody:g1", "host": ["web1", "web2"]}
    rules = [RULE, {**everything, "nopasswd": True, "noexec": True, "setenv": True}]
    machine.converge(
        sudoers={"60_own": {"rules": rules, "defaults": {"use_pty": True, "lecture": False, "umask": "077"}}}
    )
    assert machine.lines(FILE) == [
        "Defaults use_pty",
        "Defaults !lecture",
        "Defaults umask=077",
        f'john ALL=(root) PASSWD: {BACKUP} ""',
        '"%web operators" web1, web2=(nobody:g1) NOEXEC: SETENV: NOPASSWD: ALL',
    ]
    assert machine.permissions(FILE) == (0o440, 0, 0)


def test_the_policy_removes_its_own_files_and_those_that_it_calls_absent(machine):
    machine.by_hand("pat ALL=(ALL) ALL")
    machine.by_hand("pat ALL=(ALL) ALL", "old.bak")
    machine.module("sudoers_dropin", name="61_module", rules=[RULE])
    result = machine.policy(sudoers={"60_own": {"content": "bob, ghost ALL=(ALL) ALL"}})
    assert warns(result, "ghost")
    assert sudo_allows(machine, "bob", BACKUP)
    assert set(machine.policy(sudoers={"old.bak": {"state": "absent"}})["files"]) == {FILE, f"{DROPINS}/old.bak"}
    assert machine.module("sudoers_dropin", name="61_module", state="absent")["files"] == [f"{DROPINS}/61_module"]


def test_exclusive_removes_only_hand_written_files_that_are_not_kept(machine):
    machine.by_hand("pat ALL=(ALL) ALL")
    machine.module("sudoers_dropin", name="61_module", rules=[RULE])
    result = machine.converge(sudoers_exclusive=True, sudoers_keep=[f"{DROPINS}/10_*"])
    assert result["files"] == [f"{DROPINS}/70_by_hand"]
    assert not sudo_allows(machine, "pat", BACKUP)


def test_a_change_that_takes_root_from_the_connecting_account_needs_allow_lockout(machine):
    assert mentions(machine.refusal(sudoers_exclusive=True), "deploy", "allow_lockout")
    assert mentions(machine.refusal(sudoers={"60_own": {"content": "deploy ALL=(ALL) ALL"}}), "deploy", "password")
    assert machine.policy(sudoers_exclusive=True, allow_lockout=True)["files"] == [f"{DROPINS}/10_deploy"]


def test_without_a_private_mount_a_lockout_is_found_afterwards_and_undone(machine):
    machine.fail("unshare")
    assert warns(machine.policy(sudoers_exclusive=True, check=True), "mount")
    assert mentions(machine.refusal(sudoers_exclusive=True), "deploy", "undone")


@pytest.mark.parametrize(
    ("sudoers", "words"),
    [
        ({"a.b": {"rules": [RULE]}}, ["sudoers", "a.b"]),
        ({"../x": {"state": "absent"}}, ["../x"]),
        ({"zzzz_cockpit_locks": {"rules": [RULE]}}, ["zzzz_cockpit_locks"]),
        ({"README": {"rules": [RULE]}}, ["README", "package"]),
        ({"60_own": {"rules": []}}, ["60_own", "rules"]),
        ({"60_own": {"rules": [{"users": ["john"]}]}}, ["60_own", "commands"]),
        ({"60_own": {"rules": [RULE], "content": "# x"}}, ["rules", "content"]),
        ({"60_own": {"rules": [RULE], "state": "absent"}}, ["60_own", "absent"]),
        ({"60_own": {"content": 5}}, ["content", "5"]),
        ({"60_own": {"content": "a\x1bb"}}, ["content", "control"]),
        ({"60_own": {"defaults": {"umask": 63}}}, ["umask", "63"]),
        ({"60_own": {"content": "john ALL=(ALL"}}, [FILE, "john ALL=(ALL"]),
        ({"60_own": {"content": "john ALL=MISSING"}}, [FILE, "MISSING"]),
        ({"60_own": {"content": "Cmnd_Alias A = B\nCmnd_Alias B = A\njohn ALL=A"}}, [FILE, "cycle"]),
        ({name: {"content": f"Cmnd_Alias TWICE = {BACKUP}"} for name in "ab"}, ["TWICE"]),
    ],
)
def test_a_bad_dropin_is_refused(machine, sudoers, words):
    assert mentions(machine.refusal(sudoers=sudoers), *words)


@on("sudo-rs")
@pytest.mark.parametrize(
    ("dropin", "word"),
    [
        ({"rules": [{**RULE, "noexec": True}]}, "noexec"),
        ({"rules": [{**RULE, "host": ["web*"]}]}, "web*"),
        ({"content": f'"%web operators" ALL={BACKUP}'}, "content"),
    ],
)
def test_what_sudo_rs_would_misread_is_refused(machine, dropin, word):
    assert mentions(machine.refusal("sudoers_dropin", name="60_own", **dropin), word, "sudo-rs")


def test_faults_in_other_files_are_warnings(machine):
    machine.by_hand("pat ALL=(ALL")
    machine.write(f"{DROPINS}/71_loose", f"pat ALL={BACKUP}\n", 0o644)
    result = machine.module("sudoers_dropin", name="60_own", rules=[RULE])
    assert warns(result, "70_by_hand")
    assert warns(result, "71_loose", "0440")


def test_a_file_that_sudo_would_not_read_is_refused(machine):
    machine.write("/etc/sudoers", "deploy ALL=(ALL) NOPASSWD: ALL\n")
    assert mentions(machine.refusal("sudoers_dropin", name="60_own", rules=[RULE]), FILE, "includedir")


def test_a_file_that_is_included_by_name_stays(machine):
    machine.by_hand(f"pat ALL={BACKUP}", "extra.rules")
    machine.append("/etc/sudoers", f"@include {DROPINS}/extra.rules\n")
    assert mentions(machine.refusal("sudoers_dropin", name="extra.rules", state="absent"), "extra.rules", "include")


@pytest.mark.parametrize("program", ["/usr/bin/sudo", "/usr/sbin/visudo"])
def test_a_host_without_sudo_is_refused(machine, program):
    machine.remove(program)
    assert mentions(machine.refusal(sudoers={"60_own": {"rules": [RULE]}}), program.rpartition("/")[2], "install")
