"""Grants: what each one writes, and that it ends."""

import json

import pytest

from tests.unit.simulated.clock import START
from tests.unit.simulated.flavours import FLAVOURS, on

from .support import (
    APPLICATIONS,
    BACKUP,
    BRIDGE,
    DROPINS,
    RULES,
    STATE,
    UNITS,
    account_stack,
    changed_in_etc,
    mentions,
    polkit_grants,
    sudo_allows,
    warns,
)

HOUR = 3600
END = START + HOUR
UNTIL = "2030-01-01T13:00:00Z"
RECORD = f"{STATE}/grants/fix.json"
ROOT_RULE = f"{DROPINS}/45_cockpit_grant_fix"
APPLICATION_RULE = f"{DROPINS}/53_cockpit_grant_fix"
POLKIT_RULE = f"{RULES}/43-cockpit-access-grant-fix.rules"
TIMER = "cockpit-access-expiry-next.timer"
EVERYTHING = {"users": ["john"], "applications": ["backup", "web"], "login": True, "superuser": True, "until": UNTIL}


@pytest.fixture
def host(machine):
    machine.policy(applications=APPLICATIONS, login={"allow_users": ["alice"]})
    return machine


def grant(host, name="fix", **options):
    return host.module("grant", name=name, **{"users": ["john"], "until": UNTIL, **options})


def access_of(host, user="john"):
    return {
        "login": host.admits(user),
        "backup": sudo_allows(host, user, BACKUP),
        "root": sudo_allows(host, user, f"{BRIDGE} --privileged"),
    }


def test_a_grant_writes_its_record_its_rules_and_its_timer(host):
    result = host.converge("grant", name="fix", reason="CHG-1", **EVERYTHING)
    fields = {"name": "fix", "owner": "module", "groups": [], "sudo": False, "reason": "CHG-1", **EVERYTHING}
    ids = {"user_ids": [{"given": "john", "name": "john", "id": 1003}], "group_ids": []}
    assert json.loads(host.read(RECORD)) == {"format": 2, "area": "grants", **fields, **ids}
    assert result["grants"] == [{**fields, "ended": False, "changed": True}]
    assert host.permissions(RECORD) == (0o600, 0, 0)
    assert host.permissions(ROOT_RULE) == host.permissions(APPLICATION_RULE) == (0o440, 0, 0)
    assert host.lines(ROOT_RULE) == [
        f"Defaults!{BRIDGE} !requiretty",
        f"john ALL=(root) NOTAFTER=20300101130000Z PASSWD: {BRIDGE} --privileged",
    ]
    assert host.lines(APPLICATION_RULE) == ["john ALL=NOTAFTER=20300101130000Z NOPASSWD: NSAPI_BACKUP, NSAPI_WEB"]
    assert polkit_grants(host, POLKIT_RULE) == [
        {
            "users": ["john"],
            "groups": [],
            "actions": ["org.freedesktop.systemd1.manage-units"],
            "details": {"unit": ["nginx.service"], "verb": ["start", "stop", "restart", "reload"]},
            "result": "yes",
            "until": END,
        }
    ]
    assert "return Date.now() < grant.until * 1000 &&" in host.lines(POLKIT_RULE)
    assert account_stack(host)[:2] == [
        "[success=ignore default=1] pam_succeed_if.so quiet user = john",
        f"[success=2 default=ignore] pam_exec.so quiet /bin/sh -c [test $(/bin/date +%s) -lt {END}]",
    ]
    assert host.systemd.setting(TIMER, "OnCalendar") == ["2030-01-01 13:00:00 UTC"]
    assert TIMER in host.systemd.active
    assert host.exists(f"{UNITS}/timers.target.wants/{TIMER}")
    assert not any(access_of(host, "bob").values())


@on(*FLAVOURS)
def test_a_grant_lasts_until_its_end_and_then_leaves_nothing(host):
    before = host.snapshot()
    grant(host, **EVERYTHING)
    host.advance(HOUR - 1)
    assert all(access_of(host).values())
    host.advance(1)
    assert not any(access_of(host).values())
    assert changed_in_etc(host, before) == []
    assert not host.exists(RECORD)
    assert host.systemd.timers == {}
    assert mentions(host.systemd.log[-1][2], "fix", UNTIL)


def test_sudo_and_pam_keep_the_end_even_if_the_timer_never_fires(host):
    grant(host, **EVERYTHING)
    host.clock.sleep(HOUR + 1)
    assert host.exists(ROOT_RULE)
    assert not any(access_of(host).values())


@on("sudo-rs")
def test_a_grant_that_ended_while_the_host_was_off_goes_at_boot(host):
    grant(host, **EVERYTHING)
    assert host.lines(APPLICATION_RULE) == ["john ALL=NOPASSWD: NSAPI_BACKUP, NSAPI_WEB"]
    host.reboot(seconds_off=2 * HOUR)
    assert host.systemd.log[0][:2] == ("cockpit-access-expiry.service", 0)
    assert not any(access_of(host).values())


@on("sudo-rs")
def test_a_grant_survives_a_reboot_and_still_ends(host):
    grant(host, applications=["backup"])
    host.reboot(seconds_off=60)
    assert access_of(host)["backup"]
    host.advance(HOUR)
    assert not access_of(host)["backup"]


def test_each_grant_ends_at_its_own_time(host):
    grant(host, login=True)
    grant(host, "later", users=[], groups=["g1"], login=True, until="2030-01-01")
    host.module("grant", name="lasting", users=["pat"], login=True)
    assert host.admitted() == {"alice", "john", "bob", "pat"}
    host.advance(HOUR)
    assert host.admitted() == {"alice", "bob", "pat"}
    host.advance(11 * HOUR)
    assert host.admitted() == {"alice", "pat"}
    assert host.listing(f"{STATE}/grants") == [f"{STATE}/grants/lasting.json"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [({"login": True}, "login"), ({"applications": ["backup"]}, "backup"), ({"superuser": True}, "root")],
)
def test_a_grant_gives_only_what_it_names(host, options, expected):
    grant(host, **options)
    assert [name for name, holds in access_of(host).items() if holds] == [expected]


def test_extending_a_grant_moves_its_timer(host):
    grant(host, login=True)
    grant(host, login=True, until="2030-01-01T16:00:00+02:00")
    assert host.systemd.setting(TIMER, "OnCalendar") == ["2030-01-01 14:00:00 UTC"]
    host.advance(2 * HOUR - 1)
    assert host.admits("john")
    host.advance(1)
    assert not host.exists(RECORD)


def test_the_deny_list_and_a_lock_win_over_a_grant(host):
    host.policy(login={"allow_users": ["alice"], "deny_users": ["root", "bob"]}, locked_users=["john"])
    result = grant(host, users=["john", "bob", "pat"], login=True, superuser=True)
    assert warns(result, "john", "locked")
    assert host.admitted() == {"alice", "pat"}
    assert not access_of(host)["root"]


def test_revoking_removes_the_grant_and_ends_only_the_cockpit_sessions_that_needed_it(host):
    before = host.snapshot()
    grant(host, users=["john", "alice"], login=True)
    ended = [host.logind.open_session("john"), host.logind.open_session("john", service="")]
    kept = [host.logind.open_session("john", "sshd"), host.logind.open_session("alice")]
    result = host.converge("grant", name="fix", state="absent")
    assert result["ended_sessions"] == ["john"]
    assert [one for one in ended + kept if host.logind.is_alive(one)] == kept
    assert changed_in_etc(host, before) == []


def test_the_end_of_root_ends_the_session_of_a_member_who_has_left_the_group(host):
    grant(host, users=[], groups=["g1"], superuser=True)
    session, other = host.logind.open_session("bob"), host.logind.open_session("pat")
    host.write("/etc/group", host.read("/etc/group").replace("3002:bob", "3002:"))
    host.advance(HOUR)
    assert not host.logind.is_alive(session)
    assert host.logind.is_alive(other)


def test_the_end_of_an_application_ends_no_session(host):
    grant(host, applications=["backup"])
    session = host.logind.open_session("john")
    host.advance(HOUR)
    assert host.logind.is_alive(session)


def test_a_grant_ends_while_the_directory_is_down(host):
    host.directory.add_user("dana@corp.example", 50001)
    grant(host, users=["DANA@corp.example"], login=True, superuser=True)
    assert host.admits("Dana@Corp.Example")
    session = host.logind.open_session("dana@corp.example")
    host.directory.is_up = False
    host.advance(HOUR)
    host.directory.is_up = True
    assert not any(access_of(host, "dana@corp.example").values())
    assert not host.logind.is_alive(session)


def test_a_rollback_does_not_bring_back_a_grant_that_has_ended(host):
    grant(host, **EVERYTHING)
    host.module("grant", name="fix", state="absent")
    host.advance(2 * HOUR)
    host.module("transaction", state="rolled_back")
    assert not host.exists(ROOT_RULE)
    assert not host.exists(RECORD)


def test_the_policy_removes_only_its_own_grants(host):
    grant(host, login=True)
    host.converge(grants={"audit.1": {"users": ["bob"], "applications": ["backup"]}})
    assert host.lines(f"{DROPINS}/53_cockpit_grant_audit+1") == ["bob ALL=NOPASSWD: NSAPI_BACKUP"]
    host.converge(grants={})
    assert host.listing(f"{STATE}/grants") == [RECORD]
    assert not access_of(host, "bob")["backup"]


def test_with_pkexec_root_is_granted_through_polkit(host):
    host.policy(superuser={"bridges": ["pkexec"]}, grants={"fix": {"users": "john", "superuser": True, "until": UNTIL}})
    [rule] = polkit_grants(host, POLKIT_RULE)
    assert rule["actions"] == ["org.cockpit-project.cockpit.root-bridge"]
    assert (rule["users"], rule["result"], rule["until"]) == (["john"], "auth_self", END)
    assert not host.exists(ROOT_RULE)
    assert warns(host.module("grant", name="fix", state="absent"), "fix", "policy")


def test_a_grant_whose_end_has_passed_gives_nothing(host):
    result = grant(host, **{**EVERYTHING, "until": "2029-12-31"})
    assert not result["changed"]
    assert warns(result, "fix", "2029-12-31")


def test_a_grant_outlives_its_application_with_a_warning(host):
    grant(host, applications=["backup"])
    result = host.policy(applications={"web": APPLICATIONS["web"]})
    assert warns(result, "fix", "backup")
    assert not host.exists(APPLICATION_RULE)
    assert warns(host.module("grant", name="fax", state="absent"), "fax", "fix")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"login": True, "until": ""}, ["until", "empty"]),
        ({"login": True, "until": None}, ["until", "None", "leave it out"]),
        ({"login": True, "until": "2030-01-02T10:00:00"}, ["until", "2030-01-02T10:00:00"]),
        ({"login": True, "until": "2030-02-31"}, ["until", "2030-02-31"]),
        ({"login": True, "name": "../fix"}, ["name", "../fix"]),
        ({"login": True, "users": ["ALL"]}, ["users", "ALL"]),
        ({"login": True, "users": ["john\nbob"]}, ["users"]),
        ({"applications": ["bakup"]}, ["applications", "bakup", "backup"]),
        ({}, ["fix", "login", "superuser"]),
    ],
)
def test_a_bad_grant_is_refused(host, options, words):
    assert mentions(host.refusal("grant", **{"name": "fix", "users": ["john"], **options}), *words)


def test_a_grant_that_nothing_would_end_is_refused(host):
    host.systemd.broken.add(TIMER)
    assert TIMER in host.refusal("grant", name="fix", **EVERYTHING)
    host.remove("/run/systemd/system")
    assert mentions(host.refusal("grant", name="fix", **EVERYTHING), "until", "systemd")


def test_a_run_restarts_a_timer_that_was_stopped(host):
    grant(host, login=True)
    host.systemd.stop(TIMER)
    assert grant(host, login=True)["changed"]
    assert TIMER in host.systemd.timers


def test_a_null_end_in_the_policy_is_refused(host):
    message = host.refusal(grants={"fix": {"users": "john", "superuser": True, "until": None}})
    assert mentions(message, "grants.fix.until", "None", "leave it out")


@on(*FLAVOURS)
def test_sudo_gives_every_command_with_a_password_until_the_end(host):
    result = host.converge("grant", name="fix", users=["john"], sudo=True, until=UNTIL)
    assert (result["effects"][0]["what"], result["gained"]["users"]) == ("root", {"john": ["superuser"]})
    assert host.lines(ROOT_RULE)[-1].endswith(" PASSWD: ALL")
    assert sudo_allows(host, "john", "/bin/sh", runas="bob")
    host.advance(HOUR)
    assert not sudo_allows(host, "john", "/bin/sh")


def test_the_end_of_sudo_kills_roots_shell_but_not_the_ssh_login(host):
    host.by_hand("pat ALL=(ALL) ALL")
    grant(host, users=["john", "pat"], sudo=True)
    logins = [host.logind.open_session(name, "sshd") for name in ("john", "pat")]
    shells = [host.logind.run_sudo(login) for login in logins]
    host.advance(HOUR)
    assert [host.processes.is_running(shell) for shell in shells] == [False, True]
    assert all(map(host.logind.is_alive, logins))


def test_one_timer_serves_all_ends_and_does_nothing_before_them(host):
    for number in range(3):
        grant(host, f"fix{number}", login=True, until=host.clock.after(HOUR * (number + 1)))
    assert list(host.systemd.timers) == [TIMER]
    host.calls.clear()
    host.advance(1)
    assert [call[0] for call in host.calls] == ["/usr/bin/python3"]


def test_grants_do_not_push_a_rollout_out_of_the_history(host):
    host.policy(login={"allow_users": ["alice", "bob"]}, change_id="rollout")
    for number in range(15):
        grant(host, f"fix{number}", login=True)
    assert host.module("transaction", state="rolled_back", id="rollout")["rolled_back"] == "rollout"
    assert host.admitted() == {"alice", "john"}
    assert len([path for path in host.listing(f"{STATE}/journal") if path.endswith(".independent")]) == 10


def test_a_revocation_can_be_rolled_back_on_request(host):
    grant(host, **EVERYTHING)
    change = host.module("grant", name="fix", state="absent")["transaction"]
    assert host.module("transaction", state="rolled_back", id=change["id"])["changed"]
    assert all(access_of(host).values())
    host.advance(HOUR)
    assert not any(access_of(host).values())


def test_revoking_the_connecting_accounts_only_root_is_refused(host):
    host.by_hand("deploy ALL=(ALL) ALL", "10_deploy")
    host.module("grant", name="fix", users=["deploy"], sudo=True)
    host.remove(f"{DROPINS}/10_deploy")
    assert mentions(host.refusal("grant", name="fix", state="absent"), "deploy", "lose root")
    assert host.module("grant", name="fix", state="absent", allow_lockout=True)["changed"]
