"""Faults under which access is taken away. Each one stays inside its lab host, and proves that it bites.

A fault is made for a `Scene` of test_revocation.py, which has the host and the people.
"""

import shlex

from tests.lab.hosts import PASSWORD
from tests.lab.podman import COMMAND

from .people import NOTHING_OPEN, settles_on
from .support import Host, eventually

STATE = "/var/lib/cockpit-access"
VAR_FOLDERS = (STATE, "/var/lib/cockpit-access-notices")
RUN_FOLDERS = ("/run/cockpit-access",)
ETC_FOLDERS = ("/etc/pam.d", "/etc/sudoers.d")
DIRECTORY_USER = "ada@corp.example"
FAR = "2099-01-15"

# The second links keep the blocks of deleted files in use, as if another program took all space that became free.
FILL = """
set -e
disk=/mnt/full$folder
mkdir -p $disk
mount -t tmpfs -o size=16m,mode=0755 lab-full $disk
cp -a $folder $disk/content
cp -al $disk/content $disk/second-links
cat /dev/zero >$disk/filler 2>/dev/null || true
mount --bind $disk/content $folder
"""
# In a private mount namespace, the real sudo can answer for a local account without waiting for sssd.
WITHOUT_SSSD = """
set -e
sed 's/ sss//' /etc/nsswitch.conf >/tmp/nsswitch.conf
mount --bind /tmp/nsswitch.conf /etc/nsswitch.conf
mount -t tmpfs lab-empty /var/lib/sss/pipes
"""


class FaultyHost(Host):
    """A lab host that can be reached at its console, since sshd runs no command while the directory hangs."""

    use_console = False

    def ssh_command(self, account="root"):
        if self.use_console and account == "root":
            return [*COMMAND, "exec", "--interactive", self.container, "sh", "-c"]
        return super().ssh_command(account)

    def alive(self, process_ids):
        """Return those of the processes that still run. A zombie has an empty command line."""
        listed = " ".join(map(str, process_ids))
        found = self.output(f"for pid in {listed}; do if grep -qs . /proc/$pid/cmdline; then echo $pid; fi; done")
        return [int(process_id) for process_id in found.split()]

    def revert_units(self):
        """Return the names, with no suffix, of the revert timers that are armed. The oldest comes first."""
        listing = self.output("systemctl list-units --plain --no-legend --state=active 'cockpit-access-revert-*.timer'")
        return sorted(line.split()[0].removesuffix(".timer") for line in listing.splitlines())

    def findings(self, kind):
        return [finding for finding in self.module("access_info")["findings"] if finding["kind"] == kind]


class Fault:
    """No fault at all, and the steps that each real one can replace."""

    needs_directory = False
    is_slow_to_inject = False  # decides how far ahead the end of a grant is set
    may_fail_a_run = False  # whether `user_lock` and a revoke may report a part that they could not do
    account = "deploy"  # who runs the modules while the fault lasts

    def __init__(self, scene):
        self.scene = scene
        self.host = scene.host

    def prepare(self):
        """Do what must be done while the host is still healthy."""

    def inject(self):
        """Start the fault."""

    def assert_bites(self):
        """Prove that the fault is in force."""

    def lift(self):
        """End the fault, as an admin would."""

    def can_start(self, person):
        """Try the ways in for which the host can give an answer during this fault."""
        return person.can_start()

    def check_result(self, result):
        """Check what `user_lock` or a revoke returned during this fault."""
        assert result.get("changed"), result
        if not self.may_fail_a_run:
            assert not result.get("failed"), result["msg"]


class StorageFault(Fault):
    folders = ()
    error = ""

    def existing_folders(self):
        return [folder for folder in self.folders if self.host.exists(folder)]

    def assert_bites(self):
        assert self.affected
        for folder in self.affected:
            written = self.host.run(f"head -c 1 /dev/zero >{folder}/.probe; rm -f {folder}/.probe")
            assert self.error in written.stderr, folder

    def check_result(self, result):
        super().check_result(result)
        if result.get("failed"):
            assert any(word in result["msg"] for word in (*self.folders, "record")), result["msg"]


class Full(StorageFault):
    """The folders move to small file systems, with their content, and those are filled."""

    error = "No space left on device"

    def inject(self):
        self.affected = self.existing_folders()
        for folder in self.affected:
            self.host.output(f"folder={folder}\n{FILL}")

    def lift(self):
        for folder in self.affected:
            self.host.output(f"cd /mnt/full{folder} && rm -r filler second-links")


class ReadOnly(StorageFault):
    error = "Read-only file system"

    def inject(self):
        self.affected = self.existing_folders()
        for folder in self.affected:
            self.host.output(f"mount --bind -o ro {folder} {folder}")

    def lift(self):
        for folder in self.affected:
            self.host.output(f"mount -o remount,bind,rw {folder}")


class VarFull(Full):
    folders = VAR_FOLDERS
    may_fail_a_run = True


class VarAndEtcFull(Full):
    folders = VAR_FOLDERS + ETC_FOLDERS
    may_fail_a_run = True


class RunFull(Full):
    folders = RUN_FOLDERS


class VarReadOnly(ReadOnly):
    folders = VAR_FOLDERS
    may_fail_a_run = True

    def check_result(self, result):
        assert result.get("failed"), "The record cannot have been stored, but the run did not say so"
        super().check_result(result)


class RunReadOnly(ReadOnly):
    folders = RUN_FOLDERS


class DirectoryFault(Fault):
    needs_directory = True
    may_fail_a_run = True

    def look_up(self):
        """Return getent's exit status for an account that exists in the directory, or 124 if it hangs."""
        return self.host.run(f"timeout 1 getent passwd {DIRECTORY_USER}").returncode

    def restore_look_ups(self):
        self.host.restart_sssd()
        eventually(lambda: self.host.succeeds(f"id {DIRECTORY_USER}"))


class HungDirectory(DirectoryFault):
    """sssd accepts connections and never answers. Its memory cache is dropped, or look-ups would not reach it."""

    account = "root"

    def inject(self):
        self.host.output("sss_cache -E && systemctl kill --signal=STOP 'sssd*.service' && rm -f /var/lib/sss/mc/*")
        self.host.use_console = True

    def assert_bites(self):
        assert self.look_up() == 124

    def lift(self):
        # sssd's watchdog may end a process that wakes up late, so all of them are started afresh.
        self.host.output("systemctl kill --signal=CONT 'sssd*.service'")
        self.host.use_console = False
        self.restore_look_ups()

    def can_start(self, person):
        """Every Cockpit login hangs now, so only sudo is tried, and only for local accounts."""
        if person.in_directory:
            return {}
        script = shlex.quote(f"{WITHOUT_SSSD}\ncd /; runuser -u {person.name} -- sudo -k -S true")
        return {"sudo": self.host.succeeds(f"unshare --mount sh -c {script}", stdin=PASSWORD + "\n")}


class AbsentDirectory(DirectoryFault):
    """The domain controller is down, and sssd has forgotten every account."""

    is_slow_to_inject = True

    def inject(self):
        self.host.stop_directory()

    def assert_bites(self):
        assert self.look_up() != 0

    def lift(self):
        self.host.output("systemctl start samba-ad-dc")
        eventually(lambda: self.host.succeeds("ss -Hltn 'sport = 389' | grep -q ."))
        self.restore_look_ups()

    def can_start(self, person):
        if person.in_directory:
            return {}
        return person.can_start()


class DamagedRecord(Fault):
    """The record of the access that is being taken away is cut in half."""

    may_fail_a_run = True

    def path(self):
        return self.scene.way.record()

    def inject(self):
        self.damaged = self.path()
        self.host.output(f"truncate --size=$(($(stat -c %s {self.damaged}) / 2)) {self.damaged}")
        assert (
            "JSONDecodeError" in self.host.run(f"python3 -c 'import json; json.load(open(0))' <{self.damaged}").stderr
        )

    def assert_reported(self):
        findings = self.host.findings("record_damaged")
        assert [finding["severity"] for finding in findings] == ["high"], findings
        assert self.damaged.rpartition("/")[0] in findings[0]["problem"], findings


def give_another_grant(scene):
    """Give a third person the grant `another`, and return them at work."""
    scene.host.module("grant", name="another", users="outsider", login=True, sudo=True, until=FAR)
    holder = scene.person("outsider")
    holder.start_work()
    return holder


class DamagedJournal(DamagedRecord):
    """The journal entry of the unconfirmed change is cut in half. A third person has a grant that can be revoked."""

    def prepare(self):
        self.holder = give_another_grant(self.scene)

    def lift(self):
        """Delete the entry, as the finding advises. Its suffix is its state, which the failed undo may have changed."""
        self.host.output(f"rm {self.damaged.removesuffix('.pending')}.*")
        number = int(self.damaged.rpartition("/")[2].removesuffix(".pending"))
        self.host.output(f"find /etc {STATE}* -name '.cockpit-access.{number}.*' -delete")


class AnotherRecordDamaged(DamagedRecord):
    """The record of a third person's grant is cut in half. That grant must lose its rules, and hold up nothing."""

    def prepare(self):
        self.holder = give_another_grant(self.scene)

    def path(self):
        return f"{STATE}/grants/another.json"

    def assert_bites(self):
        self.assert_reported()

    def lift(self):
        # A lock has no reason to read the records of grants.
        if self.scene.way.ends_a_grant:
            settles_on(NOTHING_OPEN, self.holder.can_start, seconds=60)
        self.host.module("grant", name="another", state="absent")
        assert (self.holder.can_start(), self.holder.running()) == (NOTHING_OPEN, [])


class Renamed(Fault):
    """The account gets a new name, and keeps its id, its groups and its processes."""

    def inject(self):
        (person,) = self.scene.leavers
        self.old_name = person.name
        person.name = "renamed"
        # usermod refuses an account that has processes, which a directory would not.
        self.host.output(rf"sed -i 's/\b{self.old_name}\b/renamed/' /etc/passwd /etc/shadow /etc/group /etc/gshadow")

    def assert_bites(self):
        assert (self.host.succeeds(f"id {self.old_name}"), self.host.succeeds("id renamed")) == (False, True)


class RenamedInDirectory(Fault):
    needs_directory = True

    def inject(self):
        self.host.output("samba-tool user rename dana --samaccountname=dora --upn=dora@corp.example")
        self.host.output("gpasswd --delete dana@corp.example platform")
        self.host.restart_sssd()
        eventually(lambda: self.host.succeeds("gpasswd --add dora@corp.example platform"))
        for person in self.scene.leavers:
            person.name = person.name.replace("dana@", "dora@")

    def assert_bites(self):
        assert not self.host.succeeds("id dana@corp.example")


class ReusedId(Fault):
    """The account is deleted while its processes run on, and a newcomer who may log in gets its id."""

    def inject(self):
        (person,) = self.scene.leavers
        self.user_id = self.host.output(f"id -u {person.name}")
        self.host.output(
            f"userdel --force {person.name} && useradd --create-home --uid {self.user_id} --groups platform newcomer"
            f" && echo newcomer:{PASSWORD} | chpasswd --crypt-method SHA512"
        )
        self.newcomer = self.scene.person("newcomer")

    def assert_bites(self):
        assert self.host.output(f"id -un {self.user_id}") == "newcomer"


class PendingChange(Fault):
    """An unconfirmed change has rewritten Cockpit's PAM stack and added rules. Its undo lifts this fault."""

    is_slow_to_inject = True

    def inject(self):
        policy = self.scene.way.policy_in_force
        login = {**policy["login"], "allow_users": "alice", "deny_users": "root, pat"}
        self.host.policy(**{**policy, "login": login}, superuser={"users": "alice"}, confirm_within=900)
        self.unit = self.host.revert_units()[-1]

    def assert_bites(self):
        # The undo of an earlier change takes this one with it.
        if self.scene.way.undoes_later_changes and self.scene.is_taken_away:
            return
        assert self.unit in self.host.revert_units()
        assert self.host.admits("alice")

    def lift(self):
        if not self.scene.way.undoes_later_changes:
            self.host.output(f"systemctl start --wait {self.unit}.service")
        assert (self.host.admits("alice"), self.host.revert_units()) == (False, [])
        assert "edited" not in self.host.journal("-o cat -u 'cockpit-access-*'")
        assert self.host.output("find /etc /var/lib/cockpit-access* -name '*.edited'") == ""


class PowerCut(Fault):
    def inject(self):
        self.host.cut_power()

    def lift(self):
        self.host.power_on()
        for person in self.scene.leavers:
            person.processes = {}
        for person in self.scene.bystanders:
            person.start_work()
