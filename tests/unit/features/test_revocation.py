"""Access that was taken away stays away, whatever else goes wrong. tests/system has the same on real hosts."""

import contextlib
import json

import pytest

from plugins.module_utils._engine.closing import Closing
from plugins.module_utils._transaction import locks
from tests.unit.simulated import collection, mishaps
from tests.unit.simulated.flavours import on

from .support import APPLICATIONS, BACKUP, COCKPIT_PAM, DROPINS, STATE, mentions, sudo_allows, warns

HOUR = 3600
LOGIN = {"allow_users": ["alice"]}
GRANT = {"applications": ["backup"], "login": True, "sudo": True}
pytestmark = on("sudo-rs")  # it has no dates in its rules, so nothing hides a grant that was not removed


@pytest.fixture
def host(machine):
    """A host on which bob, the bystander, has a grant for ten hours."""
    machine.policy(applications=APPLICATIONS, login=LOGIN)
    machine.module("grant", name="other", users=["bob"], until=machine.clock.after(10 * HOUR), **GRANT)
    return machine


def give(host, user="john"):
    host.module("grant", name="fix", users=[user], until=host.clock.after(HOUR), **GRANT)


def give_unconfirmed(host, user="john"):
    host.policy(grants={"fix": {"users": [user], **GRANT}}, confirm_within=HOUR)


def lock(host, user="john"):
    return host.attempt("user_lock", users=[user])


def revoke(host, _user="john"):
    return host.attempt("grant", name="fix", state="absent")


def wait(host, _user="john"):
    host.advance(HOUR + 1)


WAYS = {"lock": (give, lock), "end": (give, wait), "revoke": (give, revoke), "undo": (give_unconfirmed, wait)}
each_way = pytest.mark.parametrize(("grant", "take_away"), WAYS.values(), ids=WAYS)


def access_of(host, user):
    has_sudo = sudo_allows(host, user, BACKUP) and host.admits(user, "sudo", asker=user)
    return {"login": host.admits(user), "sudo": has_sudo}


def assert_closed(host, user, sessions):
    assert access_of(host, user) == {"login": False, "sudo": False}
    assert access_of(host, "bob") == {"login": True, "sudo": True}
    assert [host.logind.is_alive(session) for session in sessions] == [False, True]


def open_sessions(host, user="john"):
    return [host.logind.open_session(name) for name in (user, "bob")]


def findings(host, kind):
    return [one["problem"] for one in host.module("access_info")["findings"] if one["kind"] == kind]


def rename(host, old, new):
    for path in ("/etc/passwd", "/etc/shadow"):
        host.write(path, host.read(path).replace(f"\n{old}:", f"\n{new}:"))


@each_way
@pytest.mark.parametrize("fault", ["full", "read_only"])
@pytest.mark.parametrize("folder", ["/var", "/run"])
def test_access_closes_on_a_bad_disk_and_stays_closed(host, grant, take_away, fault, folder):
    grant(host)
    sessions = open_sessions(host)
    getattr(host.fs, fault).append(folder)
    result = take_away(host)
    assert_closed(host, "john", sessions)
    if result and folder == "/run":
        assert (result.get("failed"), result["effects"][0]["what"]) == (None, "root")

    getattr(host.fs, fault).clear()
    host.advance(30)
    host.policy(applications=APPLICATIONS, login=LOGIN)
    assert_closed(host, "john", sessions)
    assert findings(host, "record_damaged") + findings(host, "revocation_incomplete") == []
    assert host.exists(f"{STATE}/grants/fix.json") == (take_away is lock)


def test_a_first_lock_on_a_full_disk_is_stored_by_the_host_once_there_is_space(machine):
    machine.fs.full.append("/var")
    lock(machine)
    machine.advance(30)
    assert machine.systemd.log[-1][1] == 1
    machine.fs.full.clear()
    machine.advance(30)
    assert "john" in machine.read(f"{STATE}/locks/module.json")
    assert ([path for path in machine.snapshot() if "/.cockpit-access." in path], machine.systemd.retrying) == ([], {})


@each_way
def test_access_closes_when_the_whole_disk_is_full(host, grant, take_away):
    grant(host)
    sessions = open_sessions(host)
    host.fs.full += ["/etc", "/var", "/run", "/tmp"]
    take_away(host)
    assert_closed(host, "john", sessions)


def test_a_lock_that_cannot_be_stored_fails_by_name_and_is_a_finding(host):
    host.fs.full.append("/var")
    assert mentions(lock(host)["msg"], "locks/module.json", "No space left")
    assert mentions(*findings(host, "record_damaged"), "module.json", "john")
    assert host.module("user_lock", check=True, users=["john"], state="absent")["_unlocked"] == ["john"]


def test_a_revocation_that_cannot_be_stored_fails_is_a_finding_and_gives_way_to_a_new_grant(host):
    give(host)
    host.fs.read_only.append("/var")
    assert mentions(revoke(host)["msg"], "fix.json", "Read-only")
    assert mentions(*findings(host, "revocation_incomplete"), "fix")
    host.fs.read_only.clear()
    give(host)
    assert all(access_of(host, "john").values())


@each_way
@pytest.mark.parametrize("user", ["john", "dana"])
@pytest.mark.parametrize("fault", ["hangs", "is down"])
def test_access_closes_soon_without_the_directory(host, grant, take_away, user, fault):
    host.directory.add_user("dana", 50001)
    host.directory.add_user("eve", 50002)
    grant(host, user)
    sessions = open_sessions(host, user)
    directory_bystander = host.logind.open_session("eve")
    host.directory.is_up = False
    host.directory.hangs = fault == "hangs"
    take_away(host, user)
    host.directory.is_up, host.directory.hangs = True, False
    assert_closed(host, user, sessions)
    assert host.logind.is_alive(directory_bystander)


def test_an_ordinary_run_gives_up_on_a_directory_that_hangs(host):
    host.directory.add_user("dana", 50001)
    host.directory.hangs = True
    assert mentions(host.refusal(login={"allow_users": ["dana"]}), "directory", "no answer", "60 s")


def test_a_lock_on_a_name_that_the_directory_never_gave_ends_its_session_and_says_what_is_left(host):
    host.directory.add_user("dana", 50001)
    session = host.logind.open_session("dana")
    host.directory.is_up, host.directory.hangs = False, True
    result = lock(host, "Dana")
    assert mentions(result["msg"], "directory", "other spellings of Dana")
    assert not host.logind.is_alive(session)

    host.directory.is_up, host.directory.hangs = True, False
    host.policy(login={"allow_users": ["alice", "dana"]})
    assert not host.admits("DANA")


@each_way
def test_a_program_that_hangs_holds_nothing_up(host, grant, take_away):
    grant(host)
    sessions = open_sessions(host)
    host.processes.hanging.update(["unshare", "loginctl", "systemctl"])
    take_away(host)
    host.processes.hanging.clear()
    assert_closed(host, "john", sessions)


@pytest.mark.parametrize("take_away", [lock, revoke, wait])
def test_a_run_that_holds_the_queue_holds_nothing_up(host, take_away):
    give(host)
    sessions = open_sessions(host)
    with contextlib.ExitStack() as other_run:
        with host.running():
            other_run.enter_context(locks.run_lock())
        result = take_away(host)
        with host.running():
            other_run.close()
    assert_closed(host, "john", sessions)
    assert result is None or mentions(result["msg"], "Another run")
    host.advance(30)
    assert host.systemd.retrying == {}


@each_way
@pytest.mark.parametrize("damage", ["{", "[]", '{"format": 2}', "\0" * 100, '{"format": 3}', None])
def test_another_grants_damaged_record_holds_nothing_up(host, grant, take_away, damage):
    host.module("grant", name="third", users=["pat"], **GRANT)
    grant(host)
    sessions = open_sessions(host)
    if damage is None:
        host.remove(f"{STATE}/grants/third.json")
    else:
        host.write(f"{STATE}/grants/third.json", damage)
    if damage != '{"format": 3}':  # which the audit refuses, since a later release may have written it
        assert mentions(*findings(host, "record_damaged"), "third")
    take_away(host)
    assert_closed(host, "john", sessions)


@pytest.mark.parametrize("change", [{"until": None}, {"until": "soon"}, {"users": "john"}, {"name": "other"}])
def test_a_grant_with_a_damaged_record_loses_its_rules_and_sessions_and_is_a_finding(host, change):
    give(host)
    sessions = open_sessions(host)
    shell = host.logind.run_sudo(host.logind.open_session("john", "sshd"))
    path = f"{STATE}/grants/fix.json"
    host.write(path, json.dumps({**json.loads(host.read(path)), **change}))
    wait(host)
    assert_closed(host, "john", sessions)
    assert not host.processes.is_running(shell)
    assert (host.systemd.log[-1][1], len(findings(host, "record_damaged"))) == (0, 1)
    revoke(host)
    assert findings(host, "record_damaged") == []


@pytest.mark.parametrize("owner", ["policy", "module"])
@pytest.mark.parametrize("is_missing", [False, True])
def test_a_damaged_list_of_locks_lifts_none_and_is_repaired(host, owner, is_missing):
    host.policy(login={"allow_users": ["bob", "john", "pat", "outsider"]}, locked_users=["pat", "john"])
    lock(host)
    path = f"{STATE}/locks/{owner}.json"
    host.write(path, host.read(path)[:40])
    if is_missing:
        host.remove(path)
    assert mentions(*findings(host, "record_damaged"), path)
    assert not lock(host, "outsider").get("failed")
    assert (host.admitted(), findings(host, "record_damaged")) == ({"bob"}, [])
    host.policy(locked_users=[])
    assert host.admitted() == {"bob", "pat"}


def test_a_stored_name_with_a_line_break_never_reaches_pam_and_its_id_stays_locked(machine):
    lock(machine)
    path = f"{STATE}/locks/module.json"
    machine.write(path, machine.read(path).replace('"john"', '"john\\nsecond line"'))
    assert not lock(machine, "pat").get("failed")
    assert "second line" not in machine.read(COCKPIT_PAM)
    assert [machine.admits(user) for user in ("john", "pat", "bob")] == [False, False, True]


def test_a_lock_that_was_repaired_after_its_account_had_gone_can_be_lifted_as_it_is_listed(host):
    lock(host)
    host.write("/etc/passwd", host.read("/etc/passwd").replace("john:x:1003", "#john:x:"))
    host.write(f"{STATE}/locks/module.json", "")
    locked = host.module("access_info")["locked"]
    assert locked == ["#1003", "john"]
    assert host.module("user_lock", users=locked, state="absent")["locked"] == []


def test_a_damaged_journal_entry_is_a_finding_and_holds_up_no_lock(host):
    give_unconfirmed(host)
    sessions = open_sessions(host)
    [path] = [path for path in host.listing(f"{STATE}/journal") if path.endswith(".pending")]
    host.write(path, "{")
    wait(host)
    assert any(status and "damaged" in output for _unit, status, output in host.systemd.log)
    assert mentions(*findings(host, "record_damaged"), "journal")
    lock(host)
    assert_closed(host, "john", sessions)


@pytest.mark.parametrize("take_away", [revoke, wait])
def test_the_session_of_a_renamed_holder_ends(host, take_away):
    give(host)
    sessions = open_sessions(host)
    rename(host, "john", "johnny")
    take_away(host)
    assert_closed(host, "johnny", sessions)


def test_a_session_with_many_groups_ends_with_its_last_groups_grant(host):
    for number in range(1500):
        host.add_group(f"team{number}", 100000 + number, ["john"])
    host.module("grant", name="fix", groups=["team1499"], **GRANT)
    sessions = open_sessions(host)
    host.write("/etc/group", host.read("/etc/group").replace("101499:john", "101499:"))
    revoke(host)
    assert_closed(host, "john", sessions)


@pytest.mark.parametrize("by_policy", [False, True])
def test_a_lock_follows_a_renamed_account_and_its_old_name(host, by_policy):
    host.by_hand("ALL ALL=(ALL) NOPASSWD: ALL")
    policy = {"login": {"allow_users": ["bob", "john", "johnny"]}, "locked_users": ["john"] * by_policy}
    host.policy(**policy)
    if not by_policy:
        lock(host)
    rename(host, "john", "johnny")
    assert not any(access_of(host, "johnny").values())
    host.add_user("john", 5000)
    assert warns(host.policy(**policy), "john was locked", "1003", "johnny")
    assert not any([*access_of(host, "johnny").values(), *access_of(host, "john").values()])
    assert (len(findings(host, "lock_account_changed")), findings(host, "lock_incomplete")) == (1, [])


def test_a_lock_follows_an_account_that_the_directory_renames(host):
    host.directory.add_user("dana", 50001)
    policy = {"login": {"allow_groups": ["staff"]}, "locked_users": ["DANA"]}
    host.directory.add_group("staff", 60000, ["dana", "dana.new"])
    host.policy(**policy)
    host.directory.users.clear()
    host.directory.add_user("dana.new", 50001)
    assert not host.admits("dana.new")
    assert warns(host.policy(**policy), "dana was locked", "dana.new")
    host.directory.is_up = False
    assert not host.policy(**policy)["changed"]
    host.directory.is_up = True
    assert not host.admits("dana.new")


def test_an_id_that_a_run_saw_free_is_not_locked_for_its_next_owner(host):
    login = {"allow_users": ["alice", "john", "carol"]}
    lock(host)
    host.write("/etc/passwd", host.read("/etc/passwd").replace("john:x:1003", "#john:x:"))
    host.policy(login=login)
    host.add_user("carol", 1003)
    host.add_user("john", 5000)
    host.policy(login=login)
    assert (host.admits("carol"), host.admits("john"), findings(host, "lock_account_changed")) == (True, False, [])


def test_unlocking_the_new_owner_of_an_id_leaves_the_old_name_locked_where_it_is_in_use(host):
    host.policy(login={"allow_users": ["john", "carol"]})
    lock(host)
    rename(host, "john", "carol")
    host.add_user("john", 5000)
    lock(host)
    assert warns(host.module("user_lock", users=["carol"], state="absent"), "carol was locked as john")
    assert (host.admits("carol"), host.admits("john")) == (True, False)


@pytest.mark.parametrize("take_away", [lock, revoke, wait])
@pytest.mark.parametrize("later_change", [False, True])
def test_the_undo_of_an_earlier_change_never_reopens_it_and_needs_no_space(host, take_away, later_change):
    give(host)
    sessions = open_sessions(host)
    login = {"allow_users": ["alice", "pat"], "require_valid_shell": True}
    host.policy(login=login, locked_users=["outsider"], confirm_within=2 * HOUR)
    if later_change:
        host.policy(login={**login, "deny_users": ["root"]})
    take_away(host)

    def check_before_each_write(_operation, _path):
        assert not host.admits("john")

    host.fs.full += ["/etc", "/var"]
    host.fs.watchers.append(check_before_each_write)
    host.advance(2 * HOUR)
    host.fs.watchers.clear()
    assert_closed(host, "john", sessions)
    assert (host.admits("pat"), host.admits("outsider", "sudo", asker="outsider")) == (False, True)
    assert [output for _unit, _status, output in host.systemd.log if "edited" in output] == []
    assert [path for path in host.snapshot() if "/.cockpit-access." in path] == []


def test_a_revoked_grant_of_the_policy_stays_away_when_its_extension_is_undone(host):
    grant = {"users": ["john"], **GRANT}
    host.policy(grants={"fix": {**grant, "until": host.clock.after(5 * HOUR)}})
    host.policy(grants={"fix": {**grant, "until": host.clock.after(6 * HOUR)}}, confirm_within=HOUR)
    sessions = open_sessions(host)
    revoke(host)
    wait(host)
    assert_closed(host, "john", sessions)


def test_a_grant_that_was_given_during_an_unconfirmed_change_outlasts_its_undo_and_still_ends(host):
    host.policy(login={**LOGIN, "require_valid_shell": True}, confirm_within=60)
    give(host)
    host.advance(61)
    assert all(access_of(host, "john").values())
    assert "pam_shells" not in host.read(COCKPIT_PAM)
    wait(host)
    assert not any(access_of(host, "john").values())


def test_confirming_removes_the_amendments_and_a_hand_edit_is_still_noticed(host):
    host.policy(login={**LOGIN, "require_valid_shell": True}, confirm_within=60)
    lock(host)
    host.module("transaction", state="confirmed")
    assert [path for path in host.snapshot() if "/.cockpit-access." in path] == []

    host.policy(login=LOGIN, confirm_within=60)
    host.append(COCKPIT_PAM, "# by hand\n")
    lock(host, "alice")
    host.advance(61)
    assert any("edited" in output for _unit, _status, output in host.systemd.log)
    assert not host.admits("alice")


def test_an_undo_never_puts_back_a_rule_whose_end_has_passed(host):
    host.policy(grants={"fix": {"users": ["john"], "until": host.clock.after(60), **GRANT}})
    host.policy(grants={}, confirm_within=HOUR)
    written = []
    host.fs.watchers.append(lambda _operation, path: written.append(path))
    wait(host)
    assert f"{DROPINS}/45_cockpit_grant_fix" not in written


def test_an_undo_that_cannot_write_the_journal_cannot_be_confirmed(host):
    give_unconfirmed(host)
    host.fs.read_only.append("/var")
    wait(host)
    assert len(findings(host, "revocation_incomplete")) == 1
    host.fs.read_only.clear()
    assert "undone" in host.attempt("transaction", state="confirmed")["msg"]


@pytest.mark.parametrize("module", ["user_lock", "grant"])
def test_a_run_that_is_killed_at_any_step_is_completed_by_the_same_run(machine, module):
    arguments = {"user_lock": {"users": ["john"]}, "grant": {"name": "fix", "state": "absent"}}[module]

    def prepared():
        host = type(machine)("sudo-rs")
        host.policy(applications=APPLICATIONS, login=LOGIN)
        give(host)
        return host, host.logind.run_sudo(host.logind.open_session("john", "sshd"))

    undisturbed, _shell = prepared()
    for point in range(len(mishaps.changes_of(undisturbed, module, **arguments))):
        host, shell = prepared()
        mishaps.kill(host, point, module, **arguments)
        assert host.admits("alice")
        host.module(module, **arguments)
        assert not any([*access_of(host, "john").values(), host.processes.is_running(shell)]), point


@contextlib.contextmanager
def queue_busy_at_first(monkeypatch):
    real_lock = locks.run_lock
    answers = [locks.StillLockedError("busy")]

    def run_lock(*arguments, **keywords):
        if answers:
            raise answers.pop()
        return real_lock(*arguments, **keywords)

    with monkeypatch.context() as patch:
        patch.setattr(locks, "run_lock", run_lock)
        yield


def test_a_lock_that_went_past_another_run_outlasts_that_runs_undo(machine, monkeypatch):
    machine.policy(login={"allow_users": ["john", "alice"]}, confirm_within=60)
    with queue_busy_at_first(monkeypatch):
        assert not lock(machine).get("failed")
    machine.advance(120)
    assert (machine.admits("john"), machine.admits("bob")) == (False, True)


def test_a_lock_that_goes_past_another_run_keeps_what_that_run_writes_meanwhile(machine, monkeypatch):
    without_list = machine.read(COCKPIT_PAM)
    machine.policy(login={"allow_users": ["john", "alice"]})
    with_list = machine.read(COCKPIT_PAM)
    machine.write(COCKPIT_PAM, without_list)
    monkeypatch.setattr(Closing, "_describe_effects", lambda *_arguments: machine.write(COCKPIT_PAM, with_list) or {})
    with queue_busy_at_first(monkeypatch):
        lock(machine)
    assert machine.admitted() == {"alice"}


@pytest.mark.parametrize("take_away", [revoke, wait])
def test_a_rule_that_has_lost_its_marker_goes_too(host, take_away):
    give(host)
    path = f"{DROPINS}/45_cockpit_grant_fix"
    host.write(path, host.read(path).partition("\n")[2])
    take_away(host)
    assert not sudo_allows(host, "john", "/bin/sh")


def test_damage_to_the_remembered_names_holds_up_no_lock(host):
    host.directory.add_user("dana", 50001)
    host.policy(login={"allow_users": ["dana"]})
    host.write(f"{STATE}/names.json", "{}")
    lock(host, "dana")
    assert not host.admits("dana")


@pytest.mark.parametrize("fault", ["read_only", "hangs"])
def test_a_grant_that_also_covers_the_connecting_account_is_revoked_on_a_bad_host(host, fault):
    host.add_group("oncall", 7000, ["john", "deploy"])
    host.directory.add_user("dana", 50001)
    host.module("grant", name="fix", groups=["oncall"], applications=["backup"])
    host.directory.hangs = fault == "hangs"
    host.fs.read_only += ["/var"] * (fault == "read_only")
    revoke(host)
    assert not host.exists(f"{DROPINS}/53_cockpit_grant_fix")


def test_a_login_inside_a_container_is_not_taken_for_the_hosts(host):
    guest = host.processes.start(["bash"], 101003)
    host.write(f"/proc/{guest}/cgroup", "0::/lxc.payload.db/user.slice/user-1003.slice/session-7.scope\n")
    guests_sudo = host.processes.start(["sudo"], parent=host.processes.start(["sh"], 1003))
    host.append(f"/proc/{guests_sudo}/status", f"NSpid:\t{guests_sudo}\t7\n")
    lock(host)
    assert all(map(host.processes.is_running, (guest, guests_sudo)))


def test_a_damaged_record_spares_the_delegated_commands_of_others(host):
    host.by_hand(f"pat ALL=(root) NOPASSWD: {BACKUP}")
    host.policy(login={"allow_users": ["alice", "pat"]})
    give(host)
    session = host.logind.open_session("pat")
    backup = host.logind.run_sudo(session)
    host.write(f"{STATE}/grants/fix.json", "{")
    wait(host)
    assert (host.logind.is_alive(session), host.processes.is_running(backup)) == (True, True)


@each_way
def test_a_session_that_did_not_end_at_first_is_ended_later(host, grant, take_away):
    grant(host)
    sessions = open_sessions(host)
    host.processes.unkillable.add(sessions[0].pid)
    take_away(host)
    host.processes.unkillable.clear()
    if take_away is lock:  # a later SSH login is allowed, so only a new lock ends sessions
        lock(host)
    host.advance(30)
    assert_closed(host, "john", sessions)


def test_a_root_process_that_has_left_its_sudo_ends_too(host):
    give(host)
    session = host.logind.open_session("john", "sshd")
    leader, tmux = (host.processes.start([name], session=session.id, owner=session.uid) for name in ("sshd", "tmux"))
    host.write(f"/proc/{tmux}/environ", "TERM=xterm\0SUDO_UID=1003\0")
    wait(host)
    assert (host.processes.is_running(leader), host.processes.is_running(tmux)) == (True, False)


def test_a_login_ends_on_time_even_if_its_record_is_gone(host):
    host.module("grant", name="fix", users=["john"], login=True, until=host.clock.after(HOUR))
    sessions = open_sessions(host)
    host.remove(f"{STATE}/grants/fix.json")
    wait(host)
    assert_closed(host, "john", sessions)
    assert host.systemd.retrying == {}


def test_roots_shell_ends_even_if_its_rule_cannot_be_removed(host):
    give(host)
    shell = host.logind.run_sudo(host.logind.open_session("john", "sshd"))
    host.fs.read_only.append("/etc")
    wait(host)
    assert not host.processes.is_running(shell)
    assert mentions(host.systemd.log[-1][2], "Read-only", "45_cockpit_grant_fix")


def test_the_programs_of_an_earlier_release_do_not_lift_a_lock_that_a_full_disk_kept_from_being_stored(
    machine, tmp_path
):
    machine.code = collection.release("ced2621", tmp_path)
    if machine.code is None:
        pytest.skip("This needs git, and a clone that has the commit ced2621.")
    machine.policy(applications=APPLICATIONS, login={"allow_users": ["john", "alice"]})
    machine.module("grant", name="x", users=["bob"], applications=["backup"], until=machine.clock.after(HOUR))
    machine.policy(login={"allow_users": ["john"], "require_valid_shell": True}, confirm_within=60)
    machine.code = collection.TODAY
    machine.fs.full.append("/var")
    lock(machine)
    machine.advance(120)
    assert machine.admitted() == {"alice"}
    machine.fs.full.clear()
    machine.advance(HOUR)
    assert (machine.admitted(), sudo_allows(machine, "bob", BACKUP)) == ({"alice"}, False)
