"""Access that is taken away goes, and stays away, whatever else is wrong with the host.

Each test is one cell of a matrix: a way of taking access away (ways.py), a fault (faults.py), and sudo or sudo-rs.
A cell has a host of its own. On it, leavers lose their access, and bystanders with the same kind of access keep
theirs. All of them are at work as root when that happens. They are checked during the fault, and again after the
fault has been lifted and the policy has been applied once more.
"""

import json
import subprocess
import time

import pytest

from . import faults
from .faults import STATE, FaultyHost
from .people import ALL_OPEN, NOTHING_OPEN, Person, settles_on
from .support import eventually, warnings_of
from .ways import GRANT, End, Lock, Revoke, Undo, UndoAtBoot

WAYS = (Lock, End, Revoke, Undo)
SUDOS = ("sudo", "sudo-rs")
PLAIN_HOSTS = {"sudo": "trixie", "sudo-rs": "sudo-rs"}
DIRECTORY_HOSTS = {"sudo": "directory", "sudo-rs": "directory-sudo-rs"}
# `make test` runs these cells, and `make matrix` runs the others.
SAMPLE = {
    "Lock-VarFull-sudo",
    "Lock-Renamed-sudo-rs",
    "End-AnotherRecordDamaged-sudo-rs",
    "Revoke-VarReadOnly-sudo",
    "Lock-VarAndEtcFull-sudo-watched",
}

SECONDS_TO_CLOSE = 100  # about a minute if the directory hangs, and a margin for a busy machine
SECONDS_TO_TIDY = 100  # tidying that has failed is tried again within 30 seconds
SECONDS_TO_EXIT = 10  # for a process that has been killed, and for polkit to read its rules
PAM_FILE = "/etc/pam.d/cockpit"
SIGNS_OF_TROUBLE = {"record_damaged", "lock_incomplete", "grant_overdue"}
LEFTOVERS = f"""
find /etc {STATE}* -name '*{GRANT}*' -o -name '.cockpit-access.*' -o -path '{STATE}/journal/*' \\
    \\( -name '*.open' -o -name '*.pending' \\)
grep -rls -e {GRANT} /etc/sudoers.d /etc/pam.d /etc/polkit-1 /etc/cockpit {STATE}-notices
systemctl list-units --plain --no-legend --state=failed,activating 'cockpit-access-*'
"""


def cells(ways, fault_kinds, sudos=SUDOS, suffix=""):
    """Run a test for each way, fault and sudo. The test gets a `scene` in which everyone is at work."""
    parameters = []
    for fault in fault_kinds:
        for way in ways:
            for sudo in sudos:
                name = f"{way.__name__}-{fault.__name__}-{sudo}{suffix}"
                marks = []
                if name not in SAMPLE:
                    marks.append(pytest.mark.matrix)
                parameters.append(pytest.param((way, fault, sudo), id=name, marks=marks))
    return pytest.mark.parametrize("scene", parameters, indirect=True)


@pytest.fixture
def scene(request, cleanup):
    scene = Scene(*request.param, cleanup)
    scene.set_up()
    yield scene
    # pytest shows this only for a cell that has failed. The variable keeps journalctl from asking a hung sssd.
    print(scene.host.run("_SSS_LOOPS=NO timeout 20 journalctl --no-pager -n 40 -u 'cockpit-access-*'").stdout)


class Scene:
    """One cell's host and people, with the steps and the checks that the cells share."""

    def __init__(self, way_kind, fault_kind, sudo, cleanup):
        self._way_kind = way_kind
        self._fault_kind = fault_kind
        self._sudo = sudo
        self._cleanup = cleanup

    def set_up(self):
        """Boot a new host, give everyone access, and let them start work."""
        leavers, bystanders, flavour = ["john"], ["bob"], PLAIN_HOSTS[self._sudo]
        if self._fault_kind.needs_directory:
            leavers.append("dana@corp.example")
            bystanders.append("eve@corp.example")
            flavour = DIRECTORY_HOSTS[self._sudo]
        self.host = FaultyHost.boot(flavour, flavour)
        self._cleanup.callback(self.host.remove)
        self.leavers = [self.person(name) for name in leavers]
        self.bystanders = [self.person(name) for name in bystanders]
        self.way = self._way_kind(self)
        self.fault = self._fault_kind(self)
        self.is_taken_away = False
        started = time.monotonic()
        self.way.give()
        self._seconds_to_give = time.monotonic() - started  # shows how busy the machine is
        for person in self.leavers + self.bystanders:
            person.start_work()

    def person(self, name):
        return Person(self.host, name, self._cleanup)

    def inject(self):
        """Start the fault while the leavers still have access.

        If a busy machine misses the end of the grant, the cell would prove nothing, so it starts again with more time.
        """
        for margin in (1, 3, 9):
            seconds = margin * (self._seconds_to_give + 3)
            if self.fault.is_slow_to_inject:
                seconds *= 2
            self.way.schedule(seconds)
            self.fault.inject()
            if not self.way.is_too_late():
                return
            self.host.remove()
            self.set_up()
        pytest.fail("The machine is too busy to start the fault before the grant ends.")

    def take_away(self):
        """Take the access away, and wait until the leavers' sessions and root commands have ended."""
        started = time.monotonic()
        result = self.way.take_away()
        self.is_taken_away = True
        if self.way.by_timer:
            self.assert_work_ends(SECONDS_TO_CLOSE)
        else:
            print("The module returned:", {key: result.get(key) for key in ("changed", "failed", "msg", "warnings")})
            assert time.monotonic() - started < SECONDS_TO_CLOSE
            self.assert_work_ends(SECONDS_TO_EXIT)
        return result

    def assert_work_ends(self, seconds):
        def still_running():
            return [f"{person.name}: {process}" for person in self.leavers for process in person.running()]

        settles_on([], still_running, seconds)

    def assert_closed(self, can_start=Person.can_start, seconds=0):
        """Check that the leavers can start nothing, and that the bystanders have lost nothing."""

        def still_open():
            ways_in = []
            for person in self.leavers:
                ways_in += [f"{person.name}: {way_in}" for way_in, works in can_start(person).items() if works]
            return ways_in

        settles_on([], still_open, seconds)
        for person in self.bystanders:
            answers = can_start(person)
            assert all(answers.values()), f"The bystander {person.name} has lost access: {answers}"
            assert person.running() == list(person.processes), f"The bystander {person.name} has lost a process"

    def assert_closed_during_fault(self):
        seconds = 0
        if self.way.by_timer:
            seconds = SECONDS_TO_EXIT  # the unit may still be running
        self.assert_closed(self.fault.can_start, seconds)
        self.fault.assert_bites()

    def assert_tidy(self):
        def leftovers():
            return self.host.run(LEFTOVERS).stdout.splitlines()

        settles_on([], leftovers, SECONDS_TO_TIDY)

    def assert_stays_closed(self):
        """Check a host whose fault has been lifted. What a timer began, it must finish with no run to help it."""
        if self.way.by_timer:
            self.assert_tidy()
        result = self.host.policy(**self.way.policy)
        self.assert_tidy()
        self.assert_closed()
        assert all(person.has_live_session() for person in self.bystanders)
        if isinstance(self.way, Lock):
            settles_on([], lambda: [one.name for one in self.leavers if one.can_use_polkit()], SECONDS_TO_EXIT)
            assert all(person.can_use_polkit() for person in self.bystanders)
        report = self.host.module("access_info")
        assert [finding for finding in report["findings"] if finding["kind"] in SIGNS_OF_TROUBLE] == []
        self.way.check_audit(report)
        return result


def take_away_during_fault(scene):
    scene.inject()
    result = scene.take_away()
    scene.assert_closed_during_fault()
    if result:
        scene.fault.check_result(result)


def take_away_before_fault(scene):
    result = scene.take_away()
    assert not result.get("failed"), result["msg"]
    scene.fault.inject()


@cells(
    WAYS,
    [
        faults.HungDirectory,
        faults.AbsentDirectory,
        faults.VarFull,
        faults.VarReadOnly,
        faults.RunFull,
        faults.RunReadOnly,
        faults.AnotherRecordDamaged,
        faults.PendingChange,
    ],
)
def test_access_goes_during_a_fault_and_stays_away_after_it(scene):
    take_away_during_fault(scene)

    scene.fault.lift()

    scene.assert_stays_closed()


@cells([End, Revoke, Undo], [faults.VarAndEtcFull, faults.Renamed])
def test_a_grant_goes_with_no_space_for_its_rules_and_under_a_new_name(scene):
    take_away_during_fault(scene)

    scene.fault.lift()

    scene.assert_stays_closed()


@cells([Lock], [faults.VarAndEtcFull])
def test_a_lock_with_no_space_for_its_rules_ends_the_sessions_and_names_what_is_still_open(scene):
    (leaver,) = scene.leavers
    scene.inject()

    result = scene.take_away()

    scene.fault.assert_bites()
    scene.fault.check_result(result)
    for way_in, name_in_message in (("login", "Cockpit"), ("sudo", "sudo")):
        if leaver.can_start()[way_in]:
            assert result.get("failed")
            assert name_in_message in result["msg"]
    assert scene.bystanders[0].can_start() == ALL_OPEN
    scene.fault.lift()
    scene.host.module("user_lock", users=[leaver.name])
    scene.assert_stays_closed()


@cells([Lock], [faults.VarAndEtcFull], suffix="-watched")
def test_an_undo_on_a_full_disk_never_lifts_a_later_lock_even_for_a_moment(scene, cleanup):
    host, (leaver,), (bystander,) = scene.host, scene.leavers, scene.bystanders
    pending = faults.PendingChange(scene)
    pending.inject()
    stack_without_lock = host.read(PAM_FILE)
    take_away_before_fault(scene)
    command = [*host.ssh_command(), f"python3 /opt/lab/files/watch_file.py {PAM_FILE}"]
    watcher = cleanup.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True))
    versions = [json.loads(watcher.stdout.readline())]

    host.output(f"systemctl start --no-block {pending.unit}.service")

    eventually(lambda: not host.admits("alice"), SECONDS_TO_CLOSE)
    scene.assert_closed_during_fault()
    scene.fault.lift()
    scene.assert_tidy()
    scene.assert_stays_closed()
    watcher.stdin.close()
    versions += [json.loads(line) for line in watcher.stdout]
    assert len(set(versions)) > 1, "The watcher did not see the undo"
    assert None not in versions, "The file was missing, or one of its versions was not seen"
    # The real PAM judges each version. The last step shows that this would notice a version with no lock.
    for version in set(versions):
        host.write(PAM_FILE, version)
        assert (host.admits(leaver.name), host.admits(bystander.name)) == (False, True), version
    host.write(PAM_FILE, stack_without_lock)
    assert host.admits(leaver.name)


@cells([Lock], [faults.DamagedRecord])
def test_a_damaged_store_lifts_no_lock_and_the_next_lock_repairs_it(scene):
    take_away_before_fault(scene)

    scene.assert_closed_during_fault()
    scene.fault.assert_reported()
    scene.host.attempt("policy", **scene.way.policy)
    scene.assert_closed()

    scene.host.module("user_lock", users=["pat"])
    scene.leavers.append(scene.person("pat"))
    scene.assert_stays_closed()


@cells([End, Revoke], [faults.DamagedRecord])
def test_a_grant_with_a_damaged_record_loses_its_rules_and_its_sessions(scene):
    take_away_during_fault(scene)

    if scene.way.by_timer:
        scene.fault.assert_reported()
        scene.host.module("grant", name=GRANT, state="absent")

    scene.assert_stays_closed()


@cells([Undo], [faults.DamagedJournal])
def test_a_damaged_journal_entry_fails_its_undo_but_no_lock_or_revoke(scene):
    host, (leaver,) = scene.host, scene.leavers
    scene.inject()

    scene.way.take_away()

    eventually(lambda: "Failed with result" in host.journal(f"-o cat -u {scene.way.unit}.service"), SECONDS_TO_CLOSE)
    scene.fault.assert_reported()
    scene.fault.check_result(host.attempt("user_lock", users=[leaver.name]))
    scene.fault.check_result(host.attempt("grant", name="another", state="absent"))
    scene.leavers.append(scene.fault.holder)
    scene.assert_work_ends(SECONDS_TO_EXIT)
    scene.assert_closed()

    scene.fault.lift()
    host.policy(**scene.way.policy)  # stands in for the undo
    scene.assert_stays_closed()


@cells([Lock], [faults.Renamed, faults.RenamedInDirectory])
def test_a_lock_follows_an_account_that_is_renamed(scene):
    take_away_before_fault(scene)

    scene.assert_closed_during_fault()
    assert not any(person.can_use_polkit() for person in scene.leavers)

    scene.assert_stays_closed()


@cells([Lock], [faults.ReusedId])
def test_a_new_account_with_a_locked_id_is_locked_and_reported_until_it_is_freed(scene):
    take_away_before_fault(scene)
    newcomer = scene.fault.newcomer
    scene.leavers = [newcomer]

    scene.assert_closed_during_fault()
    assert "newcomer" in str(scene.host.findings("lock_account_changed"))
    assert "newcomer" in warnings_of(scene.assert_stays_closed())

    scene.host.module("user_lock", users=["newcomer"], state="absent")
    assert newcomer.can_start() == ALL_OPEN
    assert scene.host.findings("lock_account_changed") == []


@cells([End, Revoke, Undo], [faults.ReusedId])
def test_a_deleted_holder_loses_root_and_a_new_account_with_that_id_keeps_its_own_access(scene):
    scene.inject()
    newcomer = scene.fault.newcomer
    own_access = {**NOTHING_OPEN, "login": True}

    result = scene.take_away()

    scene.leavers = []  # the account is gone, so only its processes could be checked
    scene.assert_closed_during_fault()
    if result:
        scene.fault.check_result(result)
    settles_on(own_access, newcomer.can_start, SECONDS_TO_EXIT)
    scene.assert_stays_closed()
    assert newcomer.can_start() == own_access


@cells([Lock, Revoke], [faults.PowerCut])
def test_what_a_run_took_away_is_still_gone_after_a_reboot(scene):
    take_away_before_fault(scene)

    scene.fault.lift()

    scene.assert_closed()
    scene.assert_stays_closed()


@cells([Lock, Revoke], [faults.VarReadOnly], suffix="-rebooted")
def test_what_could_not_be_recorded_is_still_gone_after_a_reboot(scene):
    take_away_during_fault(scene)
    power_cut = faults.PowerCut(scene)

    power_cut.inject()
    power_cut.lift()  # /var is writable again

    scene.assert_closed()
    scene.assert_stays_closed()


@cells([End, UndoAtBoot], [faults.PowerCut])
def test_a_deadline_that_passes_while_the_host_is_off_is_met_at_boot(scene):
    scene.inject()
    scene.way.take_away()

    scene.fault.lift()

    if isinstance(scene.way, End):
        scene.assert_closed()
    else:
        scene.assert_closed(seconds=SECONDS_TO_CLOSE)
    scene.assert_stays_closed()
