"""The whole new policy or the whole old one, whatever happens on the way."""

import itertools
import json
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from .support import APPLICATIONS, BACKUP, CONF, CONSOLE, POLICY, SUDOS, eventually, first_on, on, warnings_of

JOURNAL = "/var/lib/cockpit-access/journal"
NEXT = {
    # bob loses backup just as it widens, so at no step may he run the console.
    "applications": {"backup": {"commands": [BACKUP, CONSOLE]}},
    "delegations": {"web operators": ["backup"]},
    "conf": {"Session": {"IdleTimeout": 5}},
    "login": {"allow_groups": ["web operators", "g1"]},
}
NO_MOUNTS = "setpriv --bounding-set -sys_admin"


def own_rule(text):
    return {"sudoers": {"99_last": {"content": text}}}


@on("trixie")
def test_a_kill_at_every_step(host):
    host.policy(**POLICY)
    old = host.snapshot()
    for step in itertools.count(1):
        if host.drive("policy", {**NEXT, "confirm_within": 600}, kill_at=step).returncode == 0:
            break
        assert host.succeeds("visudo -cs")
        assert host.succeeds("sudo -n true", account="deploy")
        assert not host.can("bob", CONSOLE)
        assert host.admits("alice")
        if host.policy()["transaction"]:  # killed only once the change was whole
            break
        assert host.snapshot() == old, f"after a kill at step {step}"
    assert step > 20
    assert host.can("alice", CONSOLE)


@pytest.mark.matrix
def test_an_error_at_every_step(host):
    host.policy(**POLICY)
    old = host.snapshot()
    for step in itertools.count(1):
        result = json.loads(host.drive("policy", {**NEXT, "confirm_within": 600}, fail_at=step, patience=0).stdout)
        if result.get("failed"):
            assert "Injected error" in result["msg"], result
        else:  # it can do without the link to an old file
            assert host.can("alice", CONSOLE)
            host.output("python3 /var/lib/cockpit-access/revert.pyz")
        assert host.snapshot() == old, f"after an error at step {step}"
        if step > 30:
            break


def test_a_bind_mount_or_a_read_only_folder_is_known_at_planning(host):
    host.policy(**POLICY, conf={"basic": {"timeout": 9}})
    host.output(f"cp -p {CONF} /root/conf; mount --bind /root/conf {CONF}; mount --bind -o ro /usr/local /usr/local")
    page = {"tasks_page": True, "_tasks_page_files": {"manifest.json": "{}"}}
    for check in (True, False):
        assert f"{CONF} is a mount point" in host.refusal(**NEXT, check=check)
        assert "Read-only file system at /usr/local" in host.refusal(**page, check=check)


@first_on("bullseye", "trixie")
@pytest.mark.parametrize(
    "hardening", ["echo 'Defaults !root_sudo' >>/etc/sudoers", "chage -E 1 root", "chage -d 0 root"]
)
def test_the_guard_and_the_audit_work_where_root_may_not_use_sudo(host, hardening):
    def attempt(text):
        return json.loads(host.drive("policy", own_rule(text), account="root", prefix="env SUDO_USER=john").stdout)

    host.by_hand("john ALL=(ALL) ALL", "20_john")
    host.output(f"{hardening}; journalctl --rotate --vacuum-time=1s")

    assert "'john' would lose root" in attempt("john ALL=(ALL) !ALL")["msg"]
    assert "would need root's password" in attempt("Defaults:john targetpw")["msg"]
    assert attempt("# harmless")["changed"]
    assert host.module("access_info", account="root")["users"]["john"]["root_paths"]
    host.policy(account="root", expect={"user": "john", "root": True, "can": "/bin/sh"})
    assert "password is required" not in host.journal()
    assert host.module("access_log_info", account="root", users=["john", "root"])["records"] == []


def test_a_guard_that_cannot_tell_refuses(host):
    host.by_hand("Defaults !root_sudo\njohn ALL=(ALL) ALL\n+somewhere ALL=(ALL) !ALL", "20_john")
    said = host.drive("policy", own_rule("# a"), account="root", prefix=f"{NO_MOUNTS} env SUDO_USER=john").stdout
    assert "unknown whether" in said


def test_a_kill_at_every_step_of_an_undo_or_a_confirmation(host):
    host.policy(**POLICY)
    old = host.snapshot()
    host.drive("policy", NEXT, kill_at=13)
    assert host.snapshot() != old
    assert "interrupted" in warnings_of(host.policy(check=True))
    kills = next(count for count in range(50) if host.drive("policy", {}, kill_at=2).returncode == 0)
    assert kills > 1
    assert host.snapshot() == old

    host.policy(**NEXT, confirm_within=600)
    for step in itertools.count(1):
        if host.drive("transaction", {"state": "confirmed"}, kill_at=step).returncode == 0:
            break
    assert not host.policy(**NEXT)["changed"]
    assert host.output("find /etc -name '.cockpit-access*'") == ""


@pytest.mark.matrix
def test_a_grant_that_moves_between_files_is_never_gone(host):
    grant, nothing = {"content": "deploy ALL=(ALL) NOPASSWD: ALL"}, {"content": "# nothing"}
    host.policy(sudoers={"10_deploy": grant, "11_new_home": nothing})
    for step in itertools.count(1):
        done = host.drive("policy", {"sudoers": {"10_deploy": nothing, "11_new_home": grant}}, kill_at=step)
        assert host.succeeds("sudo -n true", account="deploy")
        if done.returncode == 0:
            break
        host.policy()
    assert "ALL" not in host.read("/etc/sudoers.d/10_deploy")


@pytest.mark.parametrize("folder", ["/etc/pam.d", "/var/lib/cockpit-access"])
def test_a_full_or_read_only_disk_loses_nothing(host, folder):
    host.policy(**POLICY)
    host.output(f"cp -a {folder} /root/kept; mount -t tmpfs -o size=1m tmpfs {folder}; cp -a /root/kept/. {folder}")
    host.run(f"cat /dev/zero >{folder}/filler")
    assert "No space left on device" in host.refusal(**NEXT, confirm_within=60)
    host.output(f"rm {folder}/filler; mount -o remount,ro {folder}")
    assert "Read-only file system" in host.refusal(**NEXT)
    assert host.can("bob", BACKUP)

    host.output(f"mount -o remount,rw {folder}")
    assert "interrupted" not in warnings_of(host.converge(**NEXT))


def test_the_timer_can_undo_on_a_full_disk(host):
    host.output(
        "cp -a /etc/pam.d /root/kept; mount -t tmpfs -o size=1m tmpfs /etc/pam.d; cp -a /root/kept/. /etc/pam.d"
    )
    host.hold_reverts()
    host.policy(login={"allow_users": "bob"}, confirm_within=5)
    host.run("cat /dev/zero >/etc/pam.d/filler")
    assert not host.admits("alice")
    host.release_reverts()
    eventually(lambda: host.admits("alice"))


def test_parallel_runs_lose_no_update(host):
    host.policy(applications=APPLICATIONS)
    groups = [f"team{number}" for number in range(8)]
    with ThreadPoolExecutor(len(groups)) as pool:
        list(pool.map(lambda group: host.module("delegation", groups={group: ["backup"]}), groups))
    host.output(f"for group in {' '.join(groups)}; do useradd $group; done")
    assert all(host.can(group, BACKUP) for group in groups)


@first_on("bookworm", "sudo-rs")
@pytest.mark.parametrize("edited", ["/etc/sudoers", "/etc/sudoers.d/10_deploy"])
def test_an_open_visudo_is_waited_for(host, edited):
    editor = "#!/bin/sh\nfor last; do :; done\ntouch /run/editing\nuntil [ -e /run/done ]; do sleep 0.1; done\n"
    host.write("/usr/bin/editor", editor + "echo 'Cmnd_Alias NSAPI_WEB = /bin/true' >>$last\n", "0755")
    with ThreadPoolExecutor() as pool:
        pool.submit(host.output, f"visudo -f {edited}")
        eventually(lambda: host.exists("/run/editing"))
        try:
            assert "open in visudo" in host.drive("policy", POLICY, patience=1).stdout
            waiting = pool.submit(host.attempt, "policy", **POLICY)
            eventually(lambda: host.module_has_open(edited))
        finally:
            host.output("touch /run/done")
    assert "defined in both" in waiting.result()["msg"]


@first_on("bullseye", *SUDOS)
def test_the_connecting_account_is_not_locked_out(host):
    for check in (True, False):
        assert "'deploy' would lose root" in host.refusal(
            "sudoers_dropin", name="10_deploy", state="absent", check=check
        )
        assert "newly need a password" in host.refusal(**own_rule("deploy ALL=(ALL) ALL"), check=check)
    if host.flavour != "sudo-rs":
        assert "newly need a terminal" in host.refusal(**own_rule("Defaults requiretty"))
        assert "lose root" in host.refusal(**own_rule("Defaults noexec"))
    assert not host.exists(JOURNAL)

    host.policy(**own_rule("deploy ALL=(ALL) ALL"), allow_lockout=True)
    assert not host.succeeds("sudo -n true", account="deploy")


def test_accounts_that_use_a_password_or_a_terminal_are_guarded_too(host):
    def message(text):
        as_john = "env SUDO_USER=john"
        return json.loads(host.drive("policy", own_rule(text), account="root", prefix=as_john).stdout).get("msg", "")

    host.write("/etc/sudoers.d/20_john", "john ALL=(ALL) ALL\n", "0440")
    assert "lose root" in message("john ALL=(ALL) !ALL")
    for setting in ("passwd_tries=0", "runcwd=/missing"):
        assert "lose root" in message(f"Defaults:john {setting}")
    assert message("# harmless") == ""
    host.write("/etc/sudoers.d/20_john", "Defaults:john requiretty\njohn ALL=(ALL) NOPASSWD: ALL\n", "0440")
    assert "newly need a password" in message("john ALL=(ALL) ALL")
    assert message("# as harmless") == ""


def test_where_nothing_can_be_rehearsed_the_change_is_undone_at_once(host):
    before = host.snapshot()
    for policy in (own_rule("deploy ALL=(ALL) ALL"), {**POLICY, "expect": {"user": "bob", "can": "web"}}):
        assert "The change was undone" in host.drive("policy", policy, prefix=NO_MOUNTS).stdout
        assert host.snapshot() == before
        assert (
            "only a real run" in host.drive("policy", {**policy, "_ansible_check_mode": True}, prefix=NO_MOUNTS).stdout
        )


@first_on("sudo-rs", *SUDOS)
def test_expect_asks_the_real_sudo(host):
    expect = [{"user": "alice", "can": ["web"], "cannot": ["backup", "/bin/sh"]}, {"user": "bob", "can": BACKUP}]
    stop = host.output("command -v systemctl") + " stop nginx"
    host.by_hand(f"alice ALL=!{stop}", "90_denial")
    assert f"sudo refuses '{stop}'" in host.refusal(**POLICY, expect=expect, check=True)
    assert "alice should be able to use 'web'" in host.refusal(**POLICY, expect=expect)
    host.output("rm /etc/sudoers.d/90_denial")
    host.converge(**POLICY, expect=expect)
    later = {"applications": {"later": {"commands": "/opt/not-yet"}}, "delegations": "g1:later"}
    assert "bob should not" in host.refusal(**later, expect={"user": "bob", "cannot": "later"})
    assert "not installed" in host.refusal(**later, expect={"user": "bob", "can": "later"})
    host.output("usermod -aG g1 alice")
    assert "alice should not be able to use 'backup'" in host.refusal(**POLICY, expect=expect)


@first_on("bookworm", "sudo-rs")
def test_unconfirmed_changes_undo_themselves(host):
    before = host.snapshot()
    host.hold_reverts()
    pending = host.policy(**POLICY, conf={"basic": {"action": "none"}}, confirm_within=5, allow_lockout=True)[
        "transaction"
    ]
    assert pending["state"] == "pending"
    assert "goes with it" in warnings_of(host.module("delegation", groups={"platform": "backup"}))
    assert host.can("pat", BACKUP)
    assert not host.admits("alice")

    host.release_reverts()
    eventually(lambda: host.snapshot() == before)
    # The undo restarts Cockpit after it has restored the files.
    eventually(lambda: not host.succeeds("systemctl is-active cockpit-access-revert-1.service"))

    assert host.admits("alice")
    assert "has undone it" in host.refusal("transaction", state="confirmed", id=pending["id"])
    assert not host.module("transaction", state="rolled_back")["changed"]


@on("trixie")
@pytest.mark.parametrize(("seconds", "downtime"), [(15, 0), (6, 8)])
def test_the_timer_outlasts_a_reboot(host, seconds, downtime):
    host.hold_reverts()
    host.policy(**own_rule("deploy ALL=(ALL) !ALL"), allow_lockout=True, confirm_within=seconds)
    assert not host.succeeds("sudo -n true", account="deploy")
    host.reboot(downtime)
    eventually(lambda: host.succeeds("sudo -n true", account="deploy"))


def test_a_confirmed_change_stays_and_an_undo_keeps_an_edit_aside(host):
    host.policy(**POLICY, confirm_within=600)
    assert host.module("transaction", state="confirmed", check=True)["changed"]
    assert host.module("transaction", state="confirmed")["changed"]
    assert not host.module("transaction", state="confirmed")["changed"]
    assert "cockpit-access" not in host.output("systemctl list-timers --all; ls -R /etc/systemd/system")

    before = host.snapshot()
    host.policy(login={"allow_users": "alice"}, confirm_within=600)
    host.output("echo '# by hand' >>/etc/pam.d/cockpit")
    assert "/etc/pam.d/cockpit had been edited" in host.output("python3 /var/lib/cockpit-access/revert.pyz")
    assert host.admits("john")
    assert "# by hand" in host.output("cat /etc/pam.d/.cockpit-access.*.edited; rm /etc/pam.d/.cockpit-access.*")
    assert host.snapshot() == before


def test_an_edit_to_a_file_that_a_killed_run_never_reached_stays(host):
    host.drive("policy", NEXT, kill_at=2)
    host.output("echo '# by hand' >>/etc/pam.d/cockpit")
    assert "left as it is" in warnings_of(host.policy())
    assert "# by hand" in host.read("/etc/pam.d/cockpit")


def test_rolling_back_one_pending_change_confirms_no_other(host):
    earlier = host.policy(**POLICY, confirm_within=600)["transaction"]
    later = host.policy(conf={"Session": {"IdleTimeout": 1}}, confirm_within=600)["transaction"]
    host.module("transaction", state="rolled_back", id=later["id"])
    assert host.policy()["transaction"] == earlier
    host.output("python3 /var/lib/cockpit-access/revert.pyz")
    assert not host.can("bob", BACKUP)


@on("trixie")
def test_a_failed_change_leaves_no_deadline_behind(host):
    host.write("/etc/cockpit/shell.override.json", '{"priority": "high"}')
    failing = {"auth_handlers": {"bearer": {"command": CONSOLE}}, "hidden_pages": "terminal"}
    assert "was undone" in host.refusal(**failing, confirm_within=3600)
    host.policy(**POLICY, confirm_within=5)
    eventually(lambda: not host.can("bob", BACKUP))


@pytest.mark.matrix
def test_rollbacks_of_rollbacks_and_of_a_name_used_twice(host):
    host.policy(**POLICY, change_id="twice")
    host.policy(delegations="g1:web", change_id="twice")
    undoing = host.module("transaction", state="rolled_back", id="twice")
    assert "also named twice" in warnings_of(undoing)
    host.module("transaction", state="rolled_back", id=undoing["transaction"]["id"])
    assert not host.can("bob", BACKUP)
    changes = [host.module("transaction", state="rolled_back", id="twice")["changed"] for _time in range(3)]
    assert changes == [True, True, False]
    assert not host.exists("/etc/sudoers.d/55_nsapi_perms")


def test_without_systemd_the_change_is_final_and_says_so(host):
    hidden = """unshare -m sh -c 'mount -t tmpfs tmpfs /run/systemd && exec "$@"' sh"""
    result = json.loads(host.drive("policy", {**POLICY, "confirm_within": 60}, prefix=hidden).stdout)
    assert result["transaction"]["state"] == "confirmed"
    assert "does not run systemd" in warnings_of(result)


def test_rollback_restores_refuses_to_trample_and_history_is_bounded(host):
    untouched = host.snapshot()
    host.policy(**POLICY, change_id="first")
    first = host.snapshot()
    host.policy(**NEXT, tasks_page=True, _tasks_page_files={"manifest.json": "{}"}, confirm_within=600)
    assert "overwrite later edits" in host.refusal("transaction", state="rolled_back", id="first")

    result = host.converge("transaction", state="rolled_back")

    assert result["gained"]["groups"] == {"g1": ["backup"], "web operators": ["web"]}
    assert host.snapshot() == first
    assert not host.module("transaction", state="rolled_back", id="unknown")["changed"]
    host.converge("transaction", state="rolled_back", id="first")
    assert host.snapshot() == untouched

    for minutes in range(12):
        host.module("cockpit_conf", sections={"Session": {"IdleTimeout": minutes}})
    assert len(host.output(f"ls {JOURNAL}").split()) == 10
    assert not host.succeeds(f"ls {JOURNAL}", user="bob")


def test_a_rollback_cannot_lock_out_either(host):
    host.policy(**own_rule("deploy ALL=(ALL) NOPASSWD: ALL"))
    host.output("rm /etc/sudoers.d/10_deploy")
    assert "would lose root" in host.refusal("transaction", state="rolled_back")


def test_a_controller_that_vanishes_before_confirming(host, controller):
    # This ssh never gets as far as the new connection.
    ssh = controller.folder / "ssh"
    ssh.write_text(
        '#!/bin/sh\ncase "$*" in *ControlPath=none*) touch confirming; exec sleep 60;; esac\nexec ssh "$@"\n'
    )
    ssh.chmod(0o755)
    controller.set_policy({**POLICY, "confirm_within": 5}, ansible_ssh_executable=str(ssh))
    host.hold_reverts()
    before = host.snapshot()
    play = controller.write_play("role.yml", roles=["cockpit_fleet.access.cockpit_access"])
    with controller.start("ansible-playbook", "-i", "inventory.json", play) as process:
        eventually((controller.folder / "confirming").exists)
        subprocess.run(["kill", "-KILL", *descendants(process.pid)], check=False)
    assert host.can("bob", BACKUP)
    host.release_reverts()
    eventually(lambda: host.snapshot() == before)


def descendants(pid):
    children = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True, text=True, check=False).stdout.split()
    return [str(pid), *(found for child in children for found in descendants(child))]
