"""Access with an end, which the host keeps with no controller."""

import pytest

from .clock import await_end, before_the_end, seconds_until
from .support import APPLICATIONS, BACKUP, effects_of, eventually, first_on, is_alive, on, warnings_of

BASE = {
    "applications": APPLICATIONS,
    "login": {"allow_groups": "platform"},
    "conf": {"WebService": {"LoginTo": False}},
}
PKEXEC = {"superuser": {"bridges": ["pkexec"]}}
FAR = "2099-01-15"
NO_UPKEEP = "systemctl stop 'cockpit-access-expiry-*'; mv /var/lib/cockpit-access/upkeep.pyz /root"


def doors(host, user):
    """Login, sudo and polkit."""
    by_polkit = host.succeeds("systemctl --no-ask-password restart nginx", user=user)
    return [host.admits(user), host.can(user, BACKUP), by_polkit]


def is_gone(host):
    return not host.succeeds("ls /var/lib/cockpit-access/grants/*.json /etc/sudoers.d/*grant* 2>/dev/null | grep .")


@first_on("sudo-rs", "trixie", "bookworm", "backports")
def test_a_grant_ends_by_itself_at_every_door_and_a_later_run_neither_revives_it_nor_fails(host, cleanup):
    base = {**BASE, **(PKEXEC if host.flavour == "sudo-rs" else {})}
    host.policy(**base)
    before = host.snapshot()
    grant = {"users": "john", "applications": "web, backup", "login": True, "superuser": True, "reason": "CHG-1"}

    result = host.converge(**base, grants={"contractor": {**grant, "until": FAR}})

    assert effects_of(result, "root", "login") == {"john gains root", "john gains login"}
    assert result["gained"]["users"] == {"john": ["backup", "superuser", "web"]}
    eventually(lambda: doors(host, "john") == [True] * 3)  # polkit reloads its rules in the background
    assert doors(host, "outsider") == [False] * 3
    report = host.module("access_info")
    assert [(one["until"], one["reason"]) for one in report["grants"]] == [("2099-01-15T23:59:59Z", "CHG-1")]
    assert (report["users"]["john"]["grants"], report["findings"], report["not_judged"]) == (["contractor"], [], [])
    pat = cleanup.enter_context(host.session("pat"))
    johns_sessions = []

    def policy_until(until):
        return {**base, "grants": {"contractor": {**grant, "until": until}}}

    def become_root_and_shorten(until):
        host.policy(**policy_until(FAR))
        session = cleanup.enter_context(host.session("john"))
        johns_sessions.append(session)
        assert session.start(session.superuser("Bridges")[0])
        assert session.root_id() == "0"
        assert host.policy(**policy_until(until))["ended_sessions"] == []

    policy = policy_until(before_the_end(become_root_and_shorten))
    john = johns_sessions[-1]
    eventually(lambda: not host.succeeds("pgrep -f 'cockpit-bridge --privilege[d]'") and is_gone(host))
    eventually(lambda: not is_alive(john))

    assert (doors(host, "john"), is_alive(john), is_alive(pat)) == ([False] * 3, False, True)
    later = host.policy(**policy)
    assert (later["changed"], later["grants"][0]["ended"], warnings_of(later)) == (False, True, "")
    assert host.snapshot() == before


@first_on("sudo-rs", "bullseye")
def test_an_end_that_passes_while_the_host_is_off_holds_before_anyone_can_log_in(host):
    host.policy(**BASE)
    host.module("grant", name="long", groups="g1", applications="backup", login=True, until=FAR)

    def grant_and_cut_power(until):
        host.power_on()
        host.module("grant", name="jit.john@example", users="john", applications="backup", login=True, until=until)
        assert host.can("john", BACKUP)
        host.cut_power()

    await_end(before_the_end(grant_and_cut_power))
    host.power_on()

    assert (doors(host, "john")[:2], doors(host, "bob")[:2]) == ([False, False], [True, True])
    said = host.journal("-b -o cat -u cockpit-access-expiry* -u systemd-user-sessions")
    assert said.index("The grant jit.john@example ended") < said.index("Permit User Sessions")
    assert [one for one in host.module("access_info")["findings"] if one["kind"] == "grant_overdue"] == []


@first_on("trixie", "directory")
@pytest.mark.matrix
def test_sudo_polkit_and_the_gate_read_the_clock_themselves(host):
    group, user = (
        ("CORP\\Web Operators", "Dana@CORP.EXAMPLE") if host.flavour == "directory" else ("web operators", "alice")
    )
    host.policy(**BASE)

    def grant_without_a_timer(until):
        host.module("grant", name="team", groups=[group], applications="web, backup", login=True, until=until)
        host.output(NO_UPKEEP)
        eventually(lambda: doors(host, user) == [True] * 3, seconds_until(until))
        assert "No timer will take the grant team away" in str(host.module("access_info")["findings"])

    await_end(before_the_end(grant_without_a_timer))

    assert doors(host, user) == [False] * 3
    (told,) = host.module("access_info", users=[user])["users"].values()
    assert (told["can_login"], told["applications"]) == (False, [])
    assert host.policy(applications=APPLICATIONS)["changed"]
    assert is_gone(host)


@first_on("bookworm", "bullseye", "directory")
def test_revoking_ends_only_the_sessions_of_those_who_do_not_hold_it_otherwise(host, cleanup):
    loser = "CORP\\eve" if host.flavour == "directory" else "john"
    host.policy(superuser={"users": "pat", "nopasswd": True})
    host.converge("grant", name="night", users=[loser, "pat"], groups="web operators", superuser=True, until=FAR)
    sessions = [cleanup.enter_context(host.session(name)) for name in (loser, "pat", "bob", "alice")]
    assert all(map(is_alive, sessions))
    host.output("gpasswd -d alice 'web operators'")
    assert (sessions[1].start(sessions[1].superuser("Bridges")[0]), sessions[1].prompts) == (True, 0)
    assert host.policy(grants={}, superuser={"users": "pat", "nopasswd": True})["files"] == []

    foretold = host.module("grant", check=True, name="night", state="absent")["ended_sessions"]
    assert all(map(is_alive, sessions))
    result = host.module("grant", name="night", state="absent")

    assert result["ended_sessions"] == foretold == ["alice", host.output(f"id -un '{loser}'")]
    assert list(map(is_alive, sessions)) == [False, True, True, False]
    assert "expiry" not in host.output("systemctl list-timers --all")


@on("sudo-rs")
@pytest.mark.parametrize("by_timer", [False, True])
@pytest.mark.matrix
def test_no_undo_revives_a_grant_that_has_ended(host, by_timer):
    grant = {"users": "john", "applications": "backup", "login": True}

    def grant_and_extend(until):
        # An attempt that took too long has left its changes behind.
        host.module("transaction", state="confirmed")
        host.policy(prune=True)
        host.policy(**BASE, grants={"g": {**grant, "until": until}}, change_id="first")
        host.policy(**BASE, grants={"g": {**grant, "until": FAR}}, confirm_within=600 * by_timer)

    await_end(before_the_end(grant_and_extend))
    assert host.can("john", BACKUP)

    if by_timer:
        host.output("python3 /var/lib/cockpit-access/revert.pyz")
    else:
        host.module("transaction", state="rolled_back")

    assert (doors(host, "john")[:2], is_gone(host)) == ([False, False], True)
    assert host.module("transaction", state="rolled_back", id="first")["rolled_back"] == "first"
    assert host.admits("john")


def test_the_guard_lets_no_end_take_the_connecting_accounts_root(host):
    shell = {"applications": {"shell": {"commands": "/bin/sh *", "allow_root_equivalent": True}}}
    grant = {"users": "deploy", "applications": "shell", "superuser": True, "until": FAR}
    leaving = {"sudoers": {"10_deploy": {"state": "absent"}}}

    assert "would lose root at 2099-01-15T23:59:59Z" in host.refusal(**shell, **leaving, grants={"g": grant})
    by_hand = {"10_deploy": {"content": "deploy ALL=(ALL) NOTAFTER=20990101000000Z NOPASSWD: ALL"}}
    assert "would lose root at 2099-01-01T00:00:00Z" in host.refusal(sudoers=by_hand)
    assert host.policy(**shell, grants={"g": grant})["changed"]
    assert "would lose root at" in host.refusal(**leaving)


@pytest.mark.matrix
def test_what_a_grant_lifted_on_a_hardened_host_ends_with_it(host):
    host.by_hand("Defaults targetpw\nALL ALL=(ALL) ALL\ndeploy ALL=(ALL) NOPASSWD: ALL", "20_as_on_suse")
    host.output("echo root:another | chpasswd")

    def grant_and_use(until):
        host.module("grant", name="g", users="john", superuser=True, until=until)
        assert host.can_with("lab-password", "john", "id")

    before_the_end(grant_and_use)
    eventually(lambda: is_gone(host))

    assert not host.can_with("lab-password", "john", "id")


@pytest.mark.matrix
@on("sudo-rs")
def test_a_grant_ends_even_where_the_journal_cannot_be_written(host, cleanup):
    host.policy(**BASE)
    sessions = []

    def grant_and_freeze_the_journal(until):
        host.run("umount /var/lib/cockpit-access/journal")  # left by an attempt that took too long
        host.module("grant", name="g", users="john", applications="backup", login=True, until=until)
        host.output("cd /var/lib/cockpit-access; mount --bind -o ro journal journal")
        sessions.append(cleanup.enter_context(host.session("john")))

    before_the_end(grant_and_freeze_the_journal)
    eventually(lambda: not host.can("john", BACKUP) and not is_alive(sessions[-1]))
    assert not host.admits("john")

    host.output("umount /var/lib/cockpit-access/journal")
    eventually(lambda: is_gone(host))


def test_yamls_own_dates_work_in_the_role_and_in_the_module(host, controller):
    grant = "users: john, login: true, until:"
    controller.write("group_vars/all.yml", f"cockpit_access_grants: {{day: {{{grant} 2099-01-15}}}}")
    controller.write(
        "play.yml",
        "- hosts: all\n  gather_facts: false\n  roles: [cockpit_fleet.access.cockpit_access]\n  tasks:\n"
        f"    - cockpit_fleet.access.grant: {{name: hour, {grant} 2099-01-15T18:00:00+02:00}}\n      become: true\n",
    )
    controller.playbook("play.yml")
    ends = {one["name"]: one["until"] for one in host.module("access_info")["grants"]}
    assert ends == {"day": "2099-01-15T23:59:59Z", "hour": "2099-01-15T16:00:00Z"}
