"""access_log_info: one record for each call, from the journal or from a text log."""

import json

import pytest

from tests.unit.simulated.flavours import on

from .support import warnings_of

ENTRY = "/usr/local/libexec/cockpit-task/db.vacuum.0123456789ab"
TASK = "cockpit-task db.vacuum name=shop"
BOB, JOHN, PAT = 1002, 1003, 1004


class Journal:
    """A `journalctl` whose entries a test adds, oldest first."""

    def __init__(self, machine):
        self.now = int(machine.clock.now)
        self.entries = []
        machine.programs["journalctl"] = self.journalctl

    def add(self, age, message, sender="sudo", uid=0, pid=1):
        moment = str((self.now - age) * 1_000_000)
        fields = {"MESSAGE": message, "SYSLOG_IDENTIFIER": sender, "_UID": str(uid), "_PID": str(pid)}
        self.entries.append({"__REALTIME_TIMESTAMP": moment, **fields})

    def add_sudo(self, age, command, user="bob", reason="", runas="root", **origin):
        details = f"TTY=pts/0 ; PWD=/ ; USER={runas} ; COMMAND={command}"
        self.add(age, f"  {user} : {reason} ; {details}" if reason else f"  {user} : {details}", **origin)

    def add_task(self, age, result, uid, runas="root", reason=""):
        fields = {"user": "bob", "result": result, "command": TASK, "reason": reason, "runas": runas, "program": ENTRY}
        self.add(age, json.dumps(fields), "cockpit-task", uid)

    def journalctl(self, _machine, call):
        assert "--output=json" in call.argv
        entries = self.entries
        senders = [word.partition("=")[2] for word in call.argv if word.startswith("SYSLOG_IDENTIFIER=")]
        if senders:
            entries = [entry for entry in entries if entry["SYSLOG_IDENTIFIER"] in senders]
        if "--reverse" in call.argv:
            entries = entries[::-1]
        return 0, "".join(json.dumps(entry) + "\n" for entry in entries), ""


@pytest.fixture
def journal(machine):
    return Journal(machine)


def column(machine, key, **options):
    return [record[key] for record in machine.module("access_log_info", **options)["records"]]


def test_allowed_and_refused_calls_oldest_first(machine, journal):
    journal.add_sudo(120, "/usr/bin/id -u")
    journal.add(100, "pam_unix(sudo:session): session opened for user root")
    journal.add_sudo(90, "list")
    journal.add_sudo(80, "/bin/elsewhere", sender="sshd")
    journal.add_sudo(60, "/bin/sh", "john", "command not allowed", sender="sudo-rs")

    result = machine.module("access_log_info")

    assert [
        tuple(one[key] for key in ("time", "user", "command", "result", "reason")) for one in result["records"]
    ] == [
        ("2030-01-01T11:58:00Z", "bob", "/usr/bin/id -u", "allowed", ""),
        ("2030-01-01T11:59:00Z", "john", "/bin/sh", "refused", "command not allowed"),
    ]
    assert (result["changed"], result["truncated"], result["warnings"]) == (False, False, [])
    assert column(machine, "user", users=["john"]) == ["john"]


@pytest.mark.parametrize(
    ("since", "count"),
    [
        *(("59s", 0), ("60s", 1), ("1m", 1), ("59m", 1), ("1h", 2), ("1d", 3), ("1w", 4), ("2030-01-01", 2)),
        *(("2030-01-01T11:00:01Z", 1), ("2030-01-01T12:30+01:30", 2), ("2030-01-01 10:30-0100", 1)),
    ],
)
def test_since(machine, journal, since, count):
    for age in (8 * 86400, 7 * 86400, 86400, 3600, 60):
        journal.add_sudo(age, "/usr/bin/id")
    assert len(column(machine, "time", since=since)) == count


@pytest.mark.parametrize("options", [{"since": "soon"}, {"since": "2030-13-01"}, {"limit": 0}, {"limit": 10001}])
def test_a_wrong_option_is_named(machine, options):
    assert next(iter(options)) in machine.refusal("access_log_info", **options)


@pytest.mark.parametrize(("limit", "kept", "truncated"), [(2, ["/b", "/c"], True), (3, ["/a", "/b", "/c"], False)])
def test_a_limit_keeps_the_newest(machine, journal, limit, kept, truncated):
    for age, command in ((3, "/a"), (2, "/b"), (1, "/c")):
        journal.add_sudo(age, command)
    result = machine.module("access_log_info", limit=limit)
    assert ([record["command"] for record in result["records"]], result["truncated"]) == (kept, truncated)


def test_a_long_command_is_joined_and_cut_and_odd_bytes_are_shown(machine, journal):
    journal.add_sudo(9, "/bin/echo one", pid=7)
    journal.add_sudo(9, "/bin/other", pid=8)
    journal.add(9, "  bob : (command continued) two", pid=7)
    journal.add(9, "  bob : (command continued) three", pid=7)
    journal.add_sudo(8, "/" + "x" * 3000)
    journal.add(7, list(b"bob : USER=root ; COMMAND=/bin/\xff"))
    assert column(machine, "command") == ["/bin/echo one two three", "/bin/other", "/" + "x" * 1999, "/bin/\ufffd"]


def test_a_record_about_someone_other_than_its_sender_is_dropped(machine, journal):
    journal.add_sudo(4, "/own", "bob", uid=BOB)
    journal.add_sudo(3, "/forged", "bob", uid=JOHN)
    journal.add_sudo(2, "/forged", "ghost", uid=JOHN)
    journal.add_sudo(1, "/of/a/deleted/account", "ghost", uid=4242)
    assert column(machine, "command") == ["/own", "/of/a/deleted/account"]


@pytest.mark.parametrize("verdict", ["allowed", "refused"])
@pytest.mark.parametrize(("runas", "uid"), [("root", 0), ("john", JOHN)])
def test_the_three_messages_of_a_task_are_one_record(machine, journal, verdict, runas, uid):
    journal.add_task(30, "asked", BOB, runas)
    journal.add_sudo(20, f"{ENTRY} name=shop", runas=runas)
    journal.add_task(19, verdict, uid, runas)
    [record] = machine.module("access_log_info")["records"]
    assert (record["time"], record["command"], record["result"]) == ("2030-01-01T11:59:41Z", TASK, verdict)


def test_a_task_that_sudo_refused_is_one_record_whether_or_not_sudo_said_so(machine, journal):
    journal.add_task(5000, "asked", BOB)
    journal.add_task(30, "asked", BOB)
    journal.add_sudo(20, f"{ENTRY} name=shop", reason="command not allowed")
    records = machine.module("access_log_info")["records"]
    assert [(one["command"], one["result"], bool(one["reason"])) for one in records] == [(TASK, "refused", True)] * 2
    assert records[1]["reason"] == "command not allowed"


def test_a_call_that_was_never_answered_stays_apart_from_a_later_one_with_a_forged_verdict(machine, journal):
    journal.add_task(5000, "asked", BOB, "john")
    for text in ("{", "[]", "1", '{"user": 1}'):
        journal.add(4990, text, "cockpit-task", BOB)
    journal.add_sudo(2, f"{ENTRY} name=shop", runas="john")
    journal.add_task(2, "refused", JOHN, "john")
    journal.add_task(1, "allowed", PAT, "john")
    records = machine.module("access_log_info")["records"]
    assert [(one["result"], bool(one["reason"])) for one in records] == [("refused", True), ("refused", False)]


def test_a_verdict_with_no_call_and_text_that_is_no_record_are_dropped(machine, journal):
    for uid in (BOB, JOHN, PAT):
        journal.add_task(9, "allowed", uid, runas="john")
    journal.add_task(8, "nonsense", 0)
    for text in ("{", "[]", '{"user": "bob"}'):
        journal.add(7, text, "cockpit-task")
    assert column(machine, "result") == []


def test_the_text_log_fills_in_the_time_before_the_journal(machine, journal):
    line = "web1 sudo[5]: bob : PWD=/ ; USER=root ; COMMAND="
    machine.write("/var/log/secure", f"2030-01-01T10:00:00Z {line}/before\n2030-01-01T11:00:00Z {line}/twice\n")
    journal.add_sudo(3600, "/twice")
    assert column(machine, "command") == ["/before", "/twice"]


def test_without_a_journal_a_date_with_no_year_is_in_the_past(machine):
    machine.remove("/run/systemd")
    assert "/var/log/auth.log" in warnings_of(machine.module("access_log_info"))
    line = "web1 sudo: bob : PWD=/ ; USER=root ; COMMAND=/usr/bin/id"
    machine.write("/var/log/auth.log", f"Dec 31 23:00:00 {line}\nno record\nJan  1 09:00:00 {line}\n")
    assert column(machine, "time") == ["2029-12-31T23:00:00Z", "2030-01-01T09:00:00Z"]


def test_only_sudos_own_lines_in_a_text_log_are_records(machine):
    machine.remove("/run/systemd")
    lines = [
        "2020-01-01T01:00:00.5+01:00 web1 sudo:   old : PWD=/ ; USER=root ; COMMAND=/bin/old",
        "Jan  1 11:30:00 web1 sshd[1]: john : PWD=/ ; USER=root ; COMMAND=/not/sudo",
        "Jan  1 11:30:00 web1 sudo[2]: pam_unix(sudo:session): session opened for user root",
        "Jan  1 11:30:00 web1 sudo[2]:  john : 3 incorrect password attempts ; USER=root ; COMMAND=/bin/a ; COMMAND=b",
    ]
    machine.write("/var/log/secure", "\n".join(lines) + "\n")

    [record] = machine.module("access_log_info", since="1h")["records"]

    assert (record["user"], record["command"], record["result"]) == ("john", "/bin/a ; COMMAND=b", "refused")
    assert column(machine, "time", since="2019-12-31")[0] == "2020-01-01T00:00:00Z"
    assert "yesterday" in machine.refusal("access_log_info", since="yesterday")


@pytest.mark.parametrize("setting", ["syslog", "log_allowed"])
def test_sudoers_that_silence_the_log_are_a_warning(machine, setting):
    machine.by_hand(f"Defaults !{setting}")
    assert setting in warnings_of(machine.module("access_log_info"))


@on("sudo-rs")
def test_sudo_rs_may_log_no_refusals(machine):
    assert "sudo-rs" in warnings_of(machine.module("access_log_info"))
