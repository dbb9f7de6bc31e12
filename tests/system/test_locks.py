"""A lock closes every door, ends what is open, and stays."""

import subprocess

import pytest

from tests.lab.controller import Controller
from tests.lab.hosts import PASSWORD

from .support import POLICY, effects_of, eventually, first_on, is_alive, on, warnings_of

LOCK = "cockpit_fleet.access.lock"
ANYONE_MAY = "polkit.addRule(function (action) { if (/manage-units/.test(action.id)) return 'yes'; });\n"
ANYONE_MAY_BEFORE_106 = "[all]\nIdentity=unix-user:*\nAction=org.freedesktop.systemd1.manage-units\nResultAny=yes\n"


def give_everything(host):
    """By rules that sudo and polkit read at the worst place."""
    host.output("echo 'ALL ALL=(ALL) NOPASSWD: ALL' >>/etc/sudoers")
    if host.flavour == "bullseye":
        host.write("/etc/polkit-1/localauthority/90-mandatory.d/all.pkla", ANYONE_MAY_BEFORE_106)
    else:
        host.write("/etc/polkit-1/rules.d/00-all.rules", ANYONE_MAY)


def doors(host, user):
    return {
        "Cockpit": host.admits(user),
        "sudo": host.can(user, "id") or host.can(user, "-i id") or host.can_with(PASSWORD, user, "id"),
        "polkit": host.succeeds("systemctl --no-ask-password restart nginx", user=user),
    }


@first_on("trixie", "bullseye", "bookworm", "sudo-rs", "backports", "directory")
def test_a_lock_closes_every_door_whatever_grants_them_and_ends_their_sessions(host, cleanup):
    given, user = ("CORP\\Dana", "dana@CORP.example") if host.flavour == "directory" else ("alice", "alice")
    own = host.output(f"id -un '{user}'")
    give_everything(host)
    before = host.snapshot()
    theirs, other = (cleanup.enter_context(host.session(name, superuser="any")) for name in (user, "bob"))
    assert host.flavour == "sudo-rs" or theirs.root_id() == "0"
    eventually(lambda: all(doors(host, user).values()))  # polkit reloads its rules in the background

    result = host.converge("user_lock", users=[given])

    assert (result["ended_sessions"], result["locked"], warnings_of(result)) == ([own], [own], "")
    assert effects_of(result, "root", "login") == {f"{own} loses root", f"{own} loses login"}
    assert (is_alive(theirs), is_alive(other)) == (False, True)
    assert int(host.run("pgrep -c -u root -x cockpit-bridge").stdout) <= 1
    assert (any(doors(host, user).values()), all(doors(host, "bob").values())) == (False, True)
    report = host.module("access_info", users=[own])
    assert (report["locked"], report["users"][own]["login_doors"]) == ([own], [])
    assert all(path["blocked_by"] for path in report["users"][own]["root_paths"])
    assert "lock_incomplete" not in str(report["findings"])

    host.converge("user_lock", users=[user], state="absent")
    assert host.snapshot() == before
    eventually(lambda: all(doors(host, user).values()))  # polkit reloads its rules in the background


@first_on("bookworm", "trixie", "backports")
def test_connect_to_closes_and_ssh_sessions_end_but_a_new_ssh_login_works(host, cleanup):
    host.output(
        f"ssh-keyscan 127.0.0.1 {host.address()} >/etc/ssh/ssh_known_hosts;"
        " cp -r /root/.ssh ~alice; chown -R alice ~alice"
    )
    paths = [f"/cockpit+={address}" for address in ("127.0.0.1", host.address())]
    assert [host.login("alice", path=path).status for path in paths] == [200, 200]
    shell = cleanup.enter_context(subprocess.Popen([*host.ssh_command("alice"), "trap '' TERM HUP; sleep 600"]))
    eventually(lambda: host.succeeds("pgrep -u alice -x sleep"))

    host.module("user_lock", users=["alice"])

    assert (shell.wait(host.patience) != 0, host.succeeds("pgrep -u alice 'sleep|cockpit'")) == (True, False)
    assert 200 not in [host.login("alice", path=path).status for path in paths]
    assert host.login("bob", path=paths[0]).status == 200
    assert host.output("id -un", account="alice") == "alice"

    host.output("echo 'UseDNS yes' >/etc/ssh/sshd_config.d/dns.conf; systemctl reload ssh")
    assert [host.login(user, path=paths[1]).status == 200 for user in ("alice", "bob")] == [False, True]
    host.output("rm /bin/hostname")
    assert [host.login(user, path=paths[1]).status == 200 for user in ("alice", "bob")] == [False, True]


@pytest.mark.parametrize("by_timer", [False, True])
def test_a_lock_outlasts_rollouts_and_every_kind_of_undo(host, by_timer):
    clean = host.snapshot()
    policy = {**POLICY, "login": {"allow_users": "alice, bob"}, "locked_users": []}
    host.policy(**policy, confirm_within=600 * by_timer)
    host.module("user_lock", users=["alice"])
    assert not host.policy(**policy)["changed"]

    if by_timer:
        host.fire_revert_timer(1)
    else:
        host.module("transaction", state="rolled_back")

    assert (host.admits("alice"), host.admits("outsider")) == (False, True)
    host.policy(**policy, prune=True)
    assert (any(doors(host, "alice").values()), host.admits("bob")) == (False, True)
    host.policy(prune=True)
    host.module("user_lock", users=["alice"], state="absent")
    assert [line for line in set(host.snapshot()) ^ set(clean) if not line.endswith(".edited")] == []


def test_the_policys_lock_is_lifted_by_the_policy_alone(host):
    host.converge(**POLICY, locked_users=["alice"])
    assert not any(doors(host, "alice").values())

    assert "stays locked by the policy" in warnings_of(host.module("user_lock", users=["alice"], state="absent"))
    assert "alice stays locked" in warnings_of(host.module("transaction", state="rolled_back"))
    assert (host.admits("alice"), host.exists("/etc/sudoers.d/55_nsapi_perms")) == (False, False)
    assert "locked_users is not set" in warnings_of(host.policy())
    assert effects_of(host.converge(locked_users=[])) == {"alice gains login"}
    host.module("transaction", state="rolled_back")
    assert not host.admits("alice")


@first_on("trixie", "sudo-rs")
def test_a_lock_works_on_a_host_that_would_refuse_the_policy(host):
    host.output("sed -i /includedir/d /etc/sudoers; echo 'this is no rule' >>/etc/sudoers")
    give_everything(host)
    host.output("echo '{' >/etc/cockpit/shell.override.json; mount --bind /etc/pam.d/sshd /etc/pam.d/sshd")
    assert "would not read" in host.refusal(**POLICY)

    result = host.attempt("user_lock", users=["alice", "nobody-yet"])

    assert (result["failed"], result["changed"]) == (True, True)
    assert '"Connect to" could not be changed: /etc/pam.d/sshd is a mount point' in result["msg"]
    assert "'nobody-yet' is unknown on this host" in warnings_of(result)
    host.output("rm /etc/cockpit/shell.override.json; useradd nobody-yet")
    assert (any(doors(host, "alice").values()), host.can("nobody-yet", "id"), host.can("bob", "id")) == (
        False,
        False,
        True,
    )
    assert 'alice is locked, but not out of "Connect to".' in [
        one["problem"] for one in host.module("access_info")["findings"]
    ]


def test_a_second_account_with_the_same_id_is_locked_too_and_pointed_out(host):
    host.output(f"useradd --non-unique --uid $(id -u john) john2; echo john2:{PASSWORD} | chpasswd")
    assert "john2 has the same user id" in warnings_of(host.module("user_lock", users=["john"]))
    assert not host.admits("john2")


@first_on("bookworm", "bullseye", "backports", "sudo-rs")
def test_a_lock_follows_a_renamed_account_even_where_sudo_asks_about_the_target(host):
    give_everything(host)
    if host.flavour != "sudo-rs":  # its 0.2.5 lacks the setting
        host.by_hand("Defaults targetpw")
    host.module("user_lock", users=["alice"])
    host.output("usermod --login alison alice")
    if host.flavour == "bullseye":  # its polkit knows only names
        assert "alison is locked, but not out of polkit" in str(host.module("access_info")["findings"])
        host.policy(locked_users=[])
    eventually(lambda: all(doors(host, "bob").values()) and not any(doors(host, "alison").values()))
    kinds = {finding["kind"] for finding in host.module("access_info")["findings"]}
    assert kinds & {"lock_account_changed", "lock_incomplete"} == {"lock_account_changed"}
    host.module("user_lock", users=["alison"], state="absent")
    eventually(lambda: all(doors(host, "alison").values()))


@first_on("bullseye", "trixie", "sudo-rs")
@pytest.mark.parametrize("count", [2000, pytest.param(10000, marks=pytest.mark.matrix)])
def test_thousands_of_locks_hold_and_leave_everyone_else_alone(host, count):
    give_everything(host)
    names = [f"former.employee.{number}" for number in range(count - 1)]
    host.output("useradd audit")  # pam_succeed_if has an option of this name
    host.module("user_lock", users=["audit"])
    assert all(doors(host, "bob").values())
    host.module("user_lock", users=[*names, "alice"])
    host.output(f"useradd {names[-1]}; echo {names[-1]}:{PASSWORD} | chpasswd")
    eventually(lambda: all(doors(host, "bob").values()))
    assert not any([*doors(host, "alice").values(), *doors(host, names[-1]).values()])
    assert host.output("id -un", account="deploy") == "deploy"
    assert "!ALL" in host.output("sudo -l -U alice")  # sudoers holds the lock too, not only PAM


def test_root_and_the_connecting_account_are_not_locked_by_accident(host):
    host.output("useradd -o -u 0 toor; groupadd docker; usermod -aG docker john")
    for name, reason in (("root", "is root"), ("toor", "is root"), ("deploy", "is the connecting account")):
        assert reason in host.refusal("user_lock", users=["alice", name])
        assert "allow_lockout" in host.refusal(locked_users=[name])
    assert "holds a wildcard" in host.refusal("user_lock", users=["a*"])
    assert "keeps a way to root: the group docker" in warnings_of(host.module("user_lock", users=["john"]))

    host.module("user_lock", users=["deploy"], allow_lockout=True)
    assert not host.can("deploy", "id")


@on("bookworm")
def test_the_playbook_reaches_every_host_that_it_can_and_lists_the_rest(host, tmp_path):
    controller = Controller(tmp_path, [host])
    hosts = controller.inventory["all"]["hosts"]
    controller.inventory["all"]["hosts"] = {
        **{f"down{n}": {**host.variables(), "ansible_port": 1} for n in range(5)},
        **hosts,
    }
    controller.set_policy({"login": "{{ broken }}", "allow_lockout": True})
    with host.session("alice") as session:
        said = controller.playbook(LOCK, "-e", "cockpit_access_lock=alice,john", status=2)
        assert not is_alive(session)

    assert (
        "6 hosts: 1 locked, 5 not\nthe users: alice, john\n"
        "the sessions of alice ended on 1 host\nNOT locked on down0, down1," in said
    )
    assert "--limit down0,down1,down2,down3,down4" in said
    assert (host.admits("john"), host.admits("bob")) == (False, True)
    assert "names nobody" in controller.playbook(LOCK, "--limit", host.name, status=2)
    for variables, problem in (("bob pat", "'pat' was split off"), ("Bob", "No host knows Bob")):
        assert problem in controller.playbook(LOCK, "-l", host.name, "-e", f"cockpit_access_lock={variables}", status=2)
    assert "matches no host" in controller.playbook(LOCK, "-e", "cockpit_access_hosts=webs", status=2)


@first_on("bullseye", "trixie")
def test_defaults_that_lead_sudo_past_pam_do_not_open_a_lock_unseen(host):
    give_everything(host)
    host.output("cp /etc/pam.d/sudo /etc/pam.d/sudo-mfa")
    host.by_hand("Defaults !pam_acct_mgmt, pam_service=sudo-mfa")
    host.module("user_lock", users=["alice"])
    assert not host.can("alice", "id")

    host.output("echo 'Defaults !pam_acct_mgmt' >>/etc/sudoers")

    assert host.can("alice", "id")
    assert "but not out of sudo" in str(host.module("access_info")["findings"])
    assert "remove their rule from /etc/sudoers" in host.attempt("user_lock", users=["bob"])["msg"]
