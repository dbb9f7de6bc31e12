"""The engine: diffs, confirming, rolling back, the timer that undoes, and what follows a failure or a kill."""

import json

import pytest

from tests.unit.simulated import mishaps
from tests.unit.simulated.machine import Machine

from .support import COCKPIT_PAM, CONF, DROPINS, EVERYONE, STATE, UNITS, mentions, warns

JOURNAL = f"{STATE}/journal"
ONLY_BOB = {"login": {"allow_users": ["bob"]}}
DROPIN = {"sudoers": {"60_own": {"defaults": ["use_pty"]}}}


def title(text):
    return {"conf": {"WebService": {"LoginTitle": text}}}


def roll_back(machine, **options):
    return machine.module("transaction", state="rolled_back", **options)


def test_the_diff_shows_each_file_before_and_after(machine):
    machine.write(CONF, "[WebService]\nLoginTitle = Old\n")
    [diff] = machine.policy(**title("New"))["diff"]
    assert (diff["before"], diff["after"]) == ("[WebService]\nLoginTitle = Old\n", "[WebService]\nLoginTitle = New\n")
    assert machine.permissions(STATE) == (0o700, 0, 0)
    assert machine.permissions(f"{JOURNAL}/000001.confirmed") == (0o600, 0, 0)


def test_a_run_that_changes_nothing_writes_nothing(machine):
    machine.policy(**ONLY_BOB, **DROPIN)
    assert mishaps.changes_of(machine, **ONLY_BOB, **DROPIN) == []


def test_a_wrong_mode_is_corrected(machine):
    machine.policy(**ONLY_BOB)
    machine.chmod("/etc/cockpit/allowed-users", 0o666)
    assert machine.policy(**ONLY_BOB)["files"] == ["/etc/cockpit/allowed-users"]
    assert machine.permissions("/etc/cockpit/allowed-users") == (0o644, 0, 0)


def test_the_modules_need_root(machine):
    machine.uid = 1000
    assert "become" in machine.refusal(**ONLY_BOB)


@pytest.mark.parametrize("with_reboot", [False, True])
def test_a_change_that_nobody_confirms_is_undone_with_those_after_it(machine, with_reboot):
    before = machine.snapshot()
    result = machine.policy(**ONLY_BOB, confirm_within=60, change_id="risky")
    assert result["transaction"] == {"id": "risky", "state": "pending", "deadline": "2030-01-01T12:01:01Z"}
    assert warns(machine.policy(**title("Later")), "risky")
    machine.advance(59)
    assert machine.admitted() == {"bob"}
    if with_reboot:
        machine.reboot(seconds_off=30)
    else:
        machine.advance(1)
    assert machine.changed_since(before) == []
    assert mentions(machine.refusal("transaction", state="confirmed", id="risky"), "risky", "undone")


def test_confirming_keeps_the_change_and_removes_its_timer(machine):
    machine.policy(**ONLY_BOB, confirm_within=60)
    assert machine.module("transaction", state="confirmed", check=True)["changed"]
    assert machine.systemd.timers != {}
    assert machine.module("transaction", state="confirmed")["transaction"]["state"] == "confirmed"
    machine.advance(120)
    assert machine.admitted() == {"bob"}
    assert [path for path in machine.snapshot() if "cockpit-access-revert" in path or "/.cockpit-access" in path] == []
    assert not machine.module("transaction", state="confirmed")["changed"]
    assert "unknown-id" in machine.refusal("transaction", state="confirmed", id="unknown-id")


def test_the_timed_undo_keeps_a_copy_of_a_file_that_was_edited_since(machine):
    machine.policy(**ONLY_BOB, confirm_within=60)
    machine.append(COCKPIT_PAM, "# my edit\n")
    machine.advance(60)
    assert machine.admitted() == EVERYONE
    [kept] = [path for path in machine.listing("/etc/pam.d") if "# my edit" in machine.read(path)]
    assert kept in machine.systemd.log[-1][2]


def test_a_change_whose_timer_does_not_start_is_not_made(machine):
    machine.systemd.broken.add("cockpit-access-revert-1.timer")
    assert "cockpit-access-revert-1.timer" in machine.refusal(**ONLY_BOB, confirm_within=60)


def test_without_systemd_a_change_is_confirmed_at_once(machine):
    machine.remove("/run/systemd/system")
    result = machine.policy(**title("New"), confirm_within=60)
    assert result["transaction"]["state"] == "confirmed"
    assert warns(result, "systemd")


def test_a_rollback_restores_content_owner_and_mode_once(machine):
    machine.write(CONF, "[WebService]\nLoginTitle = Old\n", 0o664, gid=110)
    before = machine.snapshot()
    machine.policy(**title("New"), **ONLY_BOB, change_id="first")
    assert machine.converge("transaction", state="rolled_back")["rolled_back"] == "first"
    assert machine.changed_since(before) == []


def test_a_rollback_does_not_trample_a_later_change(machine):
    machine.policy(**title("One"), change_id="first")
    machine.policy(**title("Two"), change_id="second")
    assert mentions(machine.refusal("transaction", state="rolled_back", id="first"), "first", CONF)
    roll_back(machine, id="second")
    roll_back(machine, id="first")
    assert not machine.exists(CONF)


def test_the_journal_keeps_ten_changes(machine):
    for number in range(11):
        machine.policy(**title(f"Title {number}"), change_id=f"change-{number}")
    assert len(machine.listing(JOURNAL)) == 10
    result = roll_back(machine, id="change-0")
    assert (result["changed"], result["rolled_back"]) == (False, "")
    assert warns(result, "change-0")
    assert result["_missing_change"]["history_is_full"]


def test_a_rollback_tells_an_unknown_change_from_one_that_is_already_undone(machine):
    machine.policy(**title("One"), change_id="first")
    machine.policy(**title("Two"), change_id="second")

    unknown = roll_back(machine, id="frist")

    assert (unknown["changed"], unknown["warnings"]) == (False, [])
    assert unknown["_missing_change"] == {"id": "frist", "known_ids": ["second", "first"], "history_is_full": False}
    roll_back(machine, id="second")
    assert "_missing_change" not in roll_back(machine, id="second")


def test_a_journal_entry_that_is_damaged_or_too_new_is_refused(machine):
    machine.policy(**title("New"))
    [path] = machine.listing(JOURNAL)
    machine.write(path, json.dumps({**json.loads(machine.read(path)), "format": 99}))
    assert mentions(machine.refusal("transaction", state="rolled_back"), path, "99")
    machine.write(path, "{")
    assert path in machine.refusal("transaction", state="rolled_back")


def test_a_restart_that_fails_undoes_everything(machine):
    machine.systemd.start("cockpit.service")
    machine.fail("systemctl", "try-restart", message="unit is masked")
    assert mentions(machine.refusal(**title("New"), **ONLY_BOB, **DROPIN), "unit is masked", "undone")


def test_a_disk_error_at_any_point_leaves_the_old_state_or_the_new():
    changes = mishaps.changes_of(Machine(), **ONLY_BOB)
    outcomes = set()
    for point in range(len(changes)):
        machine = Machine()
        before = machine.snapshot()
        with mishaps.disk_error(machine, point):
            result = machine.attempt(**ONLY_BOB)
        if result.get("failed"):
            assert machine.changed_since(before) == [], changes[point]
        else:
            assert machine.admitted() == {"bob"}, changes[point]
        outcomes.add(result.get("failed"))
    assert True in outcomes


def test_after_a_kill_at_any_point_nobody_is_locked_out_and_the_next_run_undoes_the_rest():
    changes = mishaps.changes_of(Machine(), **ONLY_BOB)
    for point in range(len(changes)):
        machine = Machine()
        before = machine.snapshot()
        mishaps.kill(machine, point, **ONLY_BOB)
        assert machine.admits("bob"), changes[point]
        machine.policy()
        assert machine.changed_since(before) == [], changes[point]


def test_the_timer_undoes_a_run_that_was_killed(machine):
    before = machine.snapshot()
    mishaps.kill(machine, COCKPIT_PAM, **ONLY_BOB, confirm_within=60)
    assert machine.listing(f"{UNITS}/timers.target.wants") != []
    assert warns(machine.policy(check=True), "interrupted")
    machine.advance(60)
    assert machine.changed_since(before) == []


def test_an_edit_during_the_run_is_not_overwritten(machine):
    def edit(_operation, path):
        if path == "/etc/cockpit/allowed-users" and "# my edit" not in machine.read(COCKPIT_PAM):
            machine.append(COCKPIT_PAM, "# my edit\n")

    before = machine.snapshot()
    machine.fs.watchers.append(edit)
    assert COCKPIT_PAM in machine.attempt(**ONLY_BOB)["msg"]
    assert machine.changed_since(before) == [COCKPIT_PAM]
    assert machine.read(COCKPIT_PAM).endswith("# my edit\n")


def test_an_open_visudo_holds_up_a_change_but_not_a_lock(machine):
    machine.fs.node("/etc/sudoers").lock_holder = "visudo"
    assert mentions(machine.refusal(**DROPIN), "/etc/sudoers", "visudo")
    assert f"{DROPINS}/zzzz_cockpit_locks" in machine.module("user_lock", users=["john"])["files"]


def test_one_run_waits_for_another(machine):
    machine.write("/run/cockpit-access/lock", "")
    machine.fs.node("/run/cockpit-access/lock").lock_holder = "another run"
    assert "/run/cockpit-access/lock" in machine.refusal(**ONLY_BOB)


def test_a_file_that_cannot_be_replaced_is_refused_even_in_check_mode(machine):
    machine.append("/proc/mountinfo", f"2 1 8:1 /x {COCKPIT_PAM} rw - ext4 /dev/sda1 rw\n")
    assert mentions(machine.refusal(**ONLY_BOB, check=True), COCKPIT_PAM, "mount")
    machine.fs.read_only.append("/etc")
    assert mentions(machine.refusal(**title("New"), check=True), CONF, "read-only")
    machine.fs.read_only.clear()
    machine.fs.make_folders(CONF)
    assert CONF in machine.refusal(**title("New"), check=True)
