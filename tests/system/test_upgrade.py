"""What an earlier release left on a host opens, whole, in today's code."""

import json
import re
import shlex

import pytest
import yaml

from tests.documents import example_policy
from tests.lab.cockpit import code
from tests.lab.hosts import PASSWORD

from .clock import await_end, before_the_end
from .releases import FIRST_RELEASE, SECOND_RELEASE, controller_of_release, run_modules
from .support import BACKUP, CONF, CONSOLE, FILES, VACUUM, eventually, is_alive, on, warnings_of

STATE = "/var/lib/cockpit-access"
JOURNAL = f"{STATE}/journal"
EVERY_KEY = {
    **example_policy(),
    "applications": {
        "web": {"services": "nginx", "commands": "/usr/sbin/nginx -t"},
        "backup": {"commands": BACKUP, "reauthorize": True},
        "console": {"commands": f"{CONSOLE} *"},
    },
    "conf": {"negotiate": {"action": "none"}, "WebService": {"LoginTitle": "Example fleet"}},
    "expect": {"user": "alice", "can": "web"},
    "sudoers": {"60_own": {"rules": {"users": "pat", "commands": "/usr/bin/id", "nopasswd": True}}},
    "command_roles": {"console": {"program": CONSOLE, "allow": {"outsider": "^show$"}}},
    "superuser": {"groups": "platform", "bridges": ["sudo", "pkexec"]},
    "auth_handlers": {"bearer": {"command": CONSOLE}},
    "hidden_pages": "terminal",
}

SECRET = "KVIEOUSBIRCS2VCFKNKC2U2FINJEKVBB"
# What the second release sets up. Lena and Mo are in g1 with Bob, so only their locks keep them out.
CONFIRMED = {
    "applications": {
        "web": {"services": "nginx"},
        "backup": {"commands": BACKUP},
        "db": {"tasks": {"vacuum": VACUUM}},
    },
    "delegations": {"web operators": "web", "g1": ["backup", "db"]},
    "login": {"allow_groups": ["web operators", "g1", "platform"]},
    "second_factor": {"users": "pat", "secrets": {"pat": SECRET}},
    "locked_users": ["lena"],
    "grants": {"audit": {"groups": "platform", "applications": "backup", "until": "2098-06-30"}},
    "conf": {"WebService": {"LoginTitle": "Confirmed"}},
}
UNCONFIRMED = {
    **CONFIRMED,
    "delegations": {**CONFIRMED["delegations"], "web operators": ["web", "backup"]},
    "conf": {"WebService": {"LoginTitle": "Unconfirmed"}},
}
MODULE_LOCK = {"users": ["mo"]}
MODULE_GRANT = {
    "name": "contractor",
    "users": "john",
    "applications": ["web", "backup"],
    "login": True,
    "until": "2099-01-15",
    "reason": "CHG-1",
}
NEWER_CHANGE = {"name": "newer", "rules": [{"users": "outsider", "commands": "/usr/bin/id", "nopasswd": True}]}
# Installed copies of the collection's source, which any release may reword. All other files keep their bytes.
PROGRAM = re.compile(r"/usr/local/bin/cockpit-task$|/delegated_tasks/(editor|runner|[\w-]+\.(js|css|html))$")
# The first run makes the second factor match user ids, and records them.
MIGRATED = re.compile(
    r"second-factor|cockpit-access-expiry|[-_/]locks|/grants/|denied-users|/etc/pam.d/(cockpit|sshd|sudo|sudo-i)$"
)


@pytest.fixture
def first_release(host, tmp_path):
    controller = controller_of_release(FIRST_RELEASE, host, tmp_path / "old")
    return lambda *policies: run_modules(controller, *(("policy", one) for one in policies))


@pytest.fixture
def second_release(host, tmp_path):
    return controller_of_release(SECOND_RELEASE, host, tmp_path / "old")


def prepare(host):
    """Add the package and the accounts that CONFIRMED needs."""
    host.install("libpam-google-authenticator")
    for name in ("lena", "mo"):
        host.output(f"useradd --create-home --groups g1 {name} && echo {name}:{PASSWORD} | chpasswd")


@pytest.fixture
def confirmed_files(host, second_release):
    """Set the host up with the second release, ending with an unconfirmed change. Return the files before that."""
    prepare(host)
    run_modules(
        second_release,
        ("policy", {**CONFIRMED, "tasks_page": True}),
        ("user_lock", MODULE_LOCK),
        ("grant", MODULE_GRANT),
    )
    files = files_but_programs(host)
    run_modules(second_release, ("policy", {**UNCONFIRMED, "confirm_within": 3600, "change_id": "old"}))
    assert host.can("alice", BACKUP)
    return files


def without_programs(lines):
    return [line for line in lines if not PROGRAM.search(line.rstrip())]


def files_but_programs(host):
    return without_programs(host.snapshot())


def pending_number(host):
    """Return the journal number of the oldest unconfirmed change."""
    return int(host.output(f"cd {JOURNAL}; ls *.pending").partition(".")[0])


def has_revert_timer(host):
    """Return True if a revert timer is armed, or has a file. systemd may remember a stopped one until it reloads."""
    return "cockpit-access-revert" in host.output("systemctl list-timers; find /etc/systemd/system")


def make_newer_change(host, programs):
    """Make a change with today's code, and check that it replaces these packed programs."""
    paths = [f"{STATE}/{name}" for name in programs]
    for path in paths:
        # An archive still runs with a line in front of it, and then differs from whatever today's code packs.
        host.output(f"sed -i '1i #older' {path}")
    assert host.module("sudoers_dropin", **NEWER_CHANGE)["changed"]
    assert host.can("outsider", "/usr/bin/id")
    assert not host.succeeds(f"grep -x '#older' {' '.join(paths)}")


def doors(host, user):
    """Return whether the user can log in, use sudo, and manage a service through polkit."""
    by_polkit = host.succeeds("systemctl --no-ask-password start nginx", user=user)
    return [host.admits(user), host.can(user, BACKUP), by_polkit]


def assert_report_is_whole(host):
    report = host.module("access_info")
    grants = {one["name"]: (one["until"], one["reason"], one["ended"]) for one in report["grants"]}
    assert grants == {
        "audit": ("2098-06-30T23:59:59Z", "", False),
        "contractor": ("2099-01-15T23:59:59Z", "CHG-1", False),
    }
    assert sorted(report["locked"]) == ["lena", "mo"]
    assert report["users"]["bob"]["applications"] == ["backup", "db"]
    assert report["users"]["john"]["applications"] == ["backup", "web"]
    return report


def assert_access_works(host):
    """Use everything that the confirmed changes set up, short of answering with a TOTP code."""
    eventually(lambda: doors(host, "john") == [True, True, True])
    assert (host.admits("bob"), host.admits("outsider")) == (True, False)
    assert (host.can("bob", BACKUP), host.can("pat", BACKUP), host.can("outsider", BACKUP)) == (True, True, False)

    task = "cockpit-task db.vacuum name=shop"
    assert host.output(task, user="bob") == "console as root: [--dbname] [shop] [--analyze]"
    assert not host.succeeds("cockpit-task db.vacuum name=SHOP", user="bob")
    assert not host.succeeds(task, user="alice")
    for locked in ("lena", "mo"):
        assert (doors(host, locked), host.succeeds(task, user=locked)) == ([False, False, False], False)
    assert host.login("pat").status == 401


def assert_only_the_right_code_works(host):
    """A TOTP code works once, so call this once for each host."""
    assert host.login("pat").answer(code(SECRET, -100)).status == 401
    assert host.login("pat").answer(code(SECRET)).status == 200


def assert_converges(host, controller, policy):
    """Check that today's code changes only the programs and the files that it migrates, and then nothing more."""
    before = without_migrated(files_but_programs(host))
    call = ("policy", {**policy, "tasks_page": True})
    first, second = run_modules(controller, call, call)
    assert without_migrated(without_programs(first["files"])) == []
    assert (first["effects"], first["ended_sessions"]) == ([], [])
    assert (second["changed"], second["files"]) == (False, [])
    assert not host.module("user_lock", **MODULE_LOCK)["changed"]
    assert [grant["changed"] for grant in host.module("grant", **MODULE_GRANT)["grants"]] == [False]
    assert without_migrated(files_but_programs(host)) == before
    assert_access_works(host)
    assert_only_the_right_code_works(host)


def without_migrated(lines):
    """Leave out the files of grants, locks and the second factor that today's code writes in another way."""
    return [line for line in lines if not MIGRATED.search(line)]


def install_sample(host, name):
    """Write the files of a frozen sample of format 2 to the host, and return their paths."""
    sample = yaml.safe_load((FILES / "format-2" / name).read_text())
    host.output(f"install -d -m 0700 {STATE}")
    for path, file in sample.items():
        if "link" in file:
            host.output(f"ln -s {shlex.quote(file['link'])} {shlex.quote(path)}")
        else:
            host.write(path, file["content"], file["mode"])
            host.output(f"chgrp {file['gid']} {shlex.quote(path)}")
    return list(sample)


def test_a_host_with_an_unconfirmed_change_is_rolled_back_audited_converged_and_pruned(host, controller, first_release):
    clean = host.snapshot()
    unconfirmed = {"delegations": "g1:web", "conf": {"basic": {"timeout": 9}}, "confirm_within": 3600}
    first_release(EVERY_KEY, unconfirmed)
    assert host.output(f"ls {JOURNAL}").split() == ["000001.confirmed", "000002.pending"]
    assert host.admits("alice")  # so Cockpit runs, on the unconfirmed settings
    controller.set_policy(EVERY_KEY)

    undone = host.module("transaction", state="rolled_back")
    assert (undone["restart"], undone["gained"]["groups"]["web operators"]) == ("done", ["console", "web"])
    assert (host.can("alice", "systemctl start nginx"), host.can("bob", "systemctl start nginx")) == (True, False)
    assert "cockpit-access" not in host.output("systemctl list-timers --all")

    controller.playbook("cockpit_fleet.access.audit")
    (profile,) = json.loads((controller.folder / "cockpit-audit/audit.json").read_text())["profiles"]
    assert profile["users"]["alice"]["applications"] == ["console", "web"]
    assert all("cockpit-task" in path or "delegated_tasks" in path for path in profile["drift"]["files"])
    assert [path["kind"] for path in profile["users"]["pat"]["root_paths"]].count("cockpit_bridge") == 2

    controller.playbook("cockpit_fleet.access.rollout")
    assert "1 host: 1 unchanged" in controller.playbook("cockpit_fleet.access.rollout")
    assert (host.admits("alice"), host.admits("outsider"), host.can("outsider", f"{CONSOLE} show")) == (
        True,
        False,
        True,
    )

    remaining = warnings_of(host.policy())
    assert [key for key in EVERY_KEY if f"{key} is not set" not in remaining] == ["conf", "expect"]
    host.converge(prune=True)
    assert warnings_of(host.policy()) == ""
    assert {line.split()[-1] for line in set(host.snapshot()) ^ set(clean)} == {CONF, "/etc/cockpit/disallowed-users"}
    assert host.read(CONF) == "[negotiate]\naction = none\n\n[WebService]\nLoginTitle = Example fleet\n"
    assert (host.admits("outsider"), host.admits("root"), host.can("alice", CONSOLE)) == (True, False, False)


def test_the_first_releases_timer_undoes_a_newer_change_that_rests_on_its_own(host, first_release):
    clean = host.snapshot()
    first_release(
        {"applications": {"backup": {"commands": BACKUP}}, "delegations": "g1:backup", "confirm_within": 3600}
    )
    host.policy(login={"allow_users": "bob"})
    assert not host.admits("alice")

    host.fire_revert_timer(1)

    assert host.snapshot() == clean
    assert host.admits("alice")


@on("bookworm", "sudo-rs", "trixie")
@pytest.mark.matrix
@pytest.mark.usefixtures("confirmed_files")
def test_a_host_of_the_second_release_opens_whole_is_confirmed_and_converges(host, controller):
    report = assert_report_is_whole(host)
    assert (report["users"]["pat"]["second_factor"], report["users"]["bob"]["second_factor"]) == (True, False)
    assert [one["kind"] for one in report["findings"]] == ["change_unsettled"]

    confirmed = host.module("transaction", state="confirmed", id="old")

    assert (confirmed["changed"], confirmed["transaction"]["state"]) == (True, "confirmed")
    assert not has_revert_timer(host)
    assert_converges(host, controller, UNCONFIRMED)
    assert host.can("alice", BACKUP)

    host.module("user_lock", **MODULE_LOCK, state="absent")
    host.module("grant", name="contractor", state="absent")
    host.policy(locked_users=[], second_factor={})
    assert [host.admits(user) for user in ("mo", "lena", "pat", "john")] == [True, True, True, False]


@pytest.mark.parametrize(
    ("undo", "has_newer_change"),
    [
        ("timer", True),
        pytest.param("timer", False, marks=pytest.mark.matrix),
        pytest.param("rollback", True, marks=pytest.mark.matrix),
        pytest.param("rollback", False, marks=pytest.mark.matrix),
    ],
)
def test_the_second_releases_unconfirmed_change_is_undone(host, controller, confirmed_files, undo, has_newer_change):
    assert_report_is_whole(host)
    number = pending_number(host)
    if has_newer_change:
        make_newer_change(host, ["revert.pyz", "upkeep.pyz"])

    if undo == "timer":
        host.fire_revert_timer(number)
    else:
        undone = host.module("transaction", state="rolled_back", id="old")
        assert (undone["rolled_back"], undone["lost"]["groups"]) == ("old", {"web operators": ["backup"]})

    # The timer also undoes later changes. A rollback undoes only the one that it names.
    is_newer_kept = has_newer_change and undo == "rollback"
    assert host.can("outsider", "/usr/bin/id") == is_newer_kept
    if is_newer_kept:
        host.module("sudoers_dropin", name="newer", state="absent")
    assert (host.can("alice", BACKUP), has_revert_timer(host)) == (False, False)
    assert without_migrated(files_but_programs(host)) == without_migrated(confirmed_files)
    assert_access_works(host)
    assert_converges(host, controller, CONFIRMED)


@pytest.mark.matrix
@pytest.mark.usefixtures("confirmed_files")
def test_confirming_a_newer_change_confirms_the_second_releases_too(host, controller):
    make_newer_change(host, ["revert.pyz", "upkeep.pyz"])

    assert host.module("transaction", state="confirmed")["changed"]

    assert (host.can("alice", BACKUP), host.can("outsider", "/usr/bin/id")) == (True, True)
    assert not has_revert_timer(host)
    assert_converges(host, controller, UNCONFIRMED)


# sudo-rs cannot read an end in a rule, so there only the timer takes sudo away.
@on("sudo-rs")
@pytest.mark.parametrize("has_newer_change", [True, pytest.param(False, marks=pytest.mark.matrix)])
def test_the_second_releases_timer_ends_its_grant(host, second_release, cleanup, has_newer_change):
    base = {"applications": {"web": {"services": "nginx"}, "backup": {"commands": BACKUP}}, "login": CONFIRMED["login"]}
    run_modules(second_release, ("policy", base))
    before = files_but_programs(host)
    sessions = []

    def grant_and_use(until):
        host.run("rm /etc/sudoers.d/newer")  # left by an attempt that took too long
        run_modules(second_release, ("grant", {**MODULE_GRANT, "until": until}))
        armed = host.output("md5sum /etc/systemd/system/cockpit-access-expiry*")
        if has_newer_change:
            make_newer_change(host, ["upkeep.pyz"])
        assert host.output("md5sum /etc/systemd/system/cockpit-access-expiry*") == armed
        assert host.can("john", BACKUP)
        sessions.append(cleanup.enter_context(host.session("john")))
        assert is_alive(sessions[-1])

    await_end(before_the_end(grant_and_use, windows=(20, 60, 180)))

    eventually(lambda: not is_alive(sessions[-1]) and not host.exists(f"{STATE}/grants/contractor.json"))
    eventually(lambda: doors(host, "john") == [False, False, False])
    assert host.module("sudoers_dropin", name="newer", state="absent")["changed"] == has_newer_change
    assert (host.module("access_info")["grants"], files_but_programs(host)) == ([], before)


def test_the_frozen_sample_of_format_2_opens_and_is_migrated(host, controller):
    prepare(host)
    frozen = install_sample(host, "bookworm.yml")
    assert_report_is_whole(host)

    # The sample lacks the programs, and the files that Debian's packages own.
    (completed,) = run_modules(controller, ("policy", {**UNCONFIRMED, "tasks_page": True}))
    assert set(without_migrated(completed["files"])) & set(frozen) == set()
    assert (completed["transaction"]["state"], host.can("alice", BACKUP)) == ("confirmed", True)
    assert_access_works(host)
    assert_only_the_right_code_works(host)

    undone = host.module("transaction", state="rolled_back", id="old")
    assert (undone["lost"]["groups"], host.can("alice", BACKUP)) == ({"web operators": ["backup"]}, False)
    assert host.module("transaction", state="rolled_back", id="title")["rolled_back"] == "title"
    assert "LoginTitle" not in host.read(CONF)


@on("directory")
@pytest.mark.matrix
def test_the_frozen_names_of_format_2_stand_in_for_a_directory_that_is_down(host):
    host.stop_directory()
    install_sample(host, "directory.yml")

    host.policy(applications={"backup": {"commands": BACKUP}}, delegations={"CORP\\Web Operators": "backup"})

    assert "operators@corp.example" in host.read("/etc/sudoers.d/55_nsapi_perms")


def test_the_frozen_sample_of_format_1_opens_and_a_future_format_is_refused(host):
    host.output(
        "cp -r /opt/lab/files/format-1/. /; chmod 0440 /etc/sudoers.d/*; chmod 0600"
        " /var/lib/cockpit-access/configuration"
    )
    assert host.can("bob", BACKUP)
    assert host.module("access_info")["users"]["bob"]["applications"] == ["backup"]
    assert not host.policy(applications={"backup": {"commands": BACKUP}}, delegations="g1:backup")["changed"]
    assert host.module("transaction", state="rolled_back", id="format-1")["lost"]["groups"] == {"g1": ["backup"]}
    assert not host.can("bob", BACKUP)

    host.output(f"""sed -i 's/"format": [0-9]*/"format": 99/' {JOURNAL}/*""")
    assert "Upgrade the collection" in host.refusal("transaction", state="rolled_back")
