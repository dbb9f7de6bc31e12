"""`login`: who passes Cockpit's PAM stack."""

import pytest

from tests.unit.simulated.flavours import on

from .account_changes import problems, rename_user
from .support import COCKPIT_PAM, EVERYONE, STATE, account_stack, mentions, warns

USERS = "/etc/cockpit/allowed-users"
GROUPS = "/etc/cockpit/allowed-groups"
ADDRESSES = "/etc/cockpit/allowed-addresses"
DENIED = "/etc/cockpit/disallowed-users"
RECORD = f"{STATE}/denied-users.json"
ALLOWED = {"allow_users": ["john"], "allow_groups": ["web operators"]}


@on("bullseye", "trixie")
def test_the_allow_lists_admit_only_those_whom_they_name(machine):
    before = machine.snapshot()
    machine.converge(login=ALLOWED)
    assert account_stack(machine)[:2] == [
        f"[success=1 default=ignore] pam_listfile.so item=user sense=allow file={USERS} onerr=fail quiet",
        f"requisite pam_listfile.so item=group sense=allow file={GROUPS} onerr=fail",
    ]
    assert (machine.lines(USERS), machine.lines(GROUPS)) == (["john"], ["web operators"])
    assert machine.permissions(USERS) == machine.permissions(GROUPS) == (0o644, 0, 0)
    assert machine.admitted() == {"john", "alice"}
    assert machine.admitted(knows_password=False) == set()
    machine.converge(login={})
    assert machine.changed_since(before) == []


@pytest.mark.parametrize(("missing", "admitted"), [(USERS, {"alice"}), (GROUPS, {"john"})])
def test_an_allow_list_that_is_missing_admits_nobody(machine, missing, admitted):
    machine.policy(login=ALLOWED)
    machine.remove(missing)
    assert machine.admitted() == admitted


@pytest.mark.parametrize(("key", "name"), [("allow_users", "bob"), ("allow_groups", "g1")])
def test_either_allow_list_restricts_by_itself(machine, key, name):
    machine.policy(login={key: [name]})
    assert machine.admitted() == {"bob"}


@on("bullseye", "trixie")
def test_the_deny_list_wins_over_the_allow_lists(machine):
    machine.converge(login={**ALLOWED, "deny_users": ["root", "alice"]})
    assert account_stack(machine)[0] == f"requisite pam_listfile.so item=user sense=deny file={DENIED} onerr=succeed"
    assert machine.admitted() == {"john"}
    machine.policy(login={})
    assert machine.lines(DENIED) == ["root"]


def test_a_deny_list_without_root_admits_root_with_a_warning(machine):
    assert warns(machine.policy(login={"deny_users": ["bob"]}), "deny_users", "root")
    assert machine.admitted() == {"root", *EVERYONE} - {"bob"}


def test_users_of_the_directory_are_allowed_and_denied_under_any_spelling(machine):
    for uid, name in enumerate(("dana", "erin", "fred", "gina"), 50001):
        machine.directory.add_user(name, uid)
    machine.directory.add_group("staff", 60000, ["fred"])
    login = {"allow_users": ["dana", "erin"], "allow_groups": ["staff"], "deny_users": ["root", "fred"]}
    machine.converge(login=login)
    assert [name for name in ("DANA", "ERIN", "FRED", "GINA") if machine.admits(name)] == ["DANA", "ERIN"]
    machine.directory.is_up = False
    assert not machine.policy(login=login)["changed"]


def test_allow_from_admits_only_those_addresses_and_fails_closed(machine):
    result = machine.converge(login={"allow_from": ["10.0.0.0/8", "2001:db8::/32"]})
    assert warns(result, "10.0.0.0/8")
    assert machine.lines(ADDRESSES) == [
        "+:ALL:10.0.0.0/8",
        "+:ALL:::ffff:10.0.0.0/104",
        "+:ALL:2001:db8::/32",
        "-:ALL:ALL",
    ]
    clients = ["10.1.2.3", "::ffff:10.1.2.3", "2001:db8::1", "192.0.2.1", "2001:db9::1"]
    assert [client for client in clients if machine.admits("bob", client=client)] == clients[:3]
    machine.remove(ADDRESSES)
    assert not machine.admits("bob", client="10.1.2.3")


def test_allow_from_behind_a_proxy_warns_that_the_header_can_be_forged(machine):
    policy = {"login": {"allow_from": ["10.0.0.0/8"]}, "conf": {"WebService": {"ForwardedForHeader": "X-Client"}}}
    assert warns(machine.policy(**policy), "allow_from", "X-Client")
    assert not warns(machine.policy(**policy, listen={"addresses": ["127.0.0.1"]}), "X-Client")
    machine.write("/usr/lib/cockpit/cockpit-ws", "an old build")
    assert "ForwardedForHeader" in machine.refusal(**policy)


def test_require_valid_shell(machine):
    machine.add_user("svc", 1200, shell="/usr/bin/true")
    assert machine.admits("svc")
    machine.converge(login={"require_valid_shell": True})
    assert not machine.admits("svc")
    assert machine.admitted() == EVERYONE


@pytest.mark.parametrize(
    ("sshd", "is_open"),
    [("PasswordAuthentication yes\nMatch Address 10.0.0.1", True), ("PasswordAuthentication no", False)],
)
def test_a_way_round_the_lists_through_sshd_is_warned_of(machine, sshd, is_open):
    machine.write("/etc/ssh/sshd_config", sshd)
    assert warns(machine.policy(login=ALLOWED), "LoginTo") == is_open
    assert not warns(machine.policy(login=ALLOWED, conf={"WebService": {"LoginTo": False}}), "LoginTo")


def test_unknown_names_are_warned_of(machine):
    result = machine.policy(login={"allow_users": ["john", "g1"], "allow_groups": ["ghosts"]})
    assert warns(result, "allow_users", "g1", "group")
    assert warns(result, "allow_groups", "ghosts")


def test_a_vendor_stack_is_copied_to_etc_and_the_copy_goes_again(machine):
    machine.write("/usr/lib/pam.d/cockpit", machine.read(COCKPIT_PAM))
    machine.remove(COCKPIT_PAM)
    before = machine.snapshot()
    machine.converge(login=ALLOWED)
    assert machine.admitted() == {"john", "alice"}
    machine.policy(login={})
    assert machine.changed_since(before) == []


def test_lists_that_admit_nobody_need_allow_lockout(machine):
    assert "allow_lockout" in machine.refusal(login={"allow_users": []})
    machine.policy(login={"allow_users": []}, allow_lockout=True)
    assert machine.admitted() == set()


@pytest.mark.parametrize(
    ("login", "words"),
    [
        ({"allow_from": []}, ["allow_from"]),
        ({"allow_from": ["10.0.0.1/8"]}, ["allow_from", "10.0.0.1/8"]),
        ({"allow_from": ["example.org"]}, ["allow_from", "example.org"]),
        ({"allow_user": ["john"]}, ["allow_user", "allow_users"]),
        ({"allow_users": ["john\nbob"]}, ["allow_users"]),
    ],
)
def test_a_bad_login_is_refused(machine, login, words):
    assert mentions(machine.refusal(login=login), *words)


def test_a_host_without_cockpits_stack_is_refused(machine):
    machine.remove(COCKPIT_PAM)
    assert mentions(machine.refusal(login=ALLOWED), "login", "cockpit")


def test_changing_only_a_list_so_that_it_admits_nobody_needs_allow_lockout(machine):
    machine.policy(login={"allow_users": ["john"]})
    assert "allow_lockout" in machine.refusal(login={"allow_users": ["ghost"]})


def test_restoring_the_rules_of_lists_that_admit_nobody_needs_allow_lockout(machine):
    original = machine.read(COCKPIT_PAM)
    machine.policy(login={"allow_users": ["ghost"]}, allow_lockout=True)
    machine.write(COCKPIT_PAM, original)
    assert "allow_lockout" in machine.refusal(login={"allow_users": ["ghost"]})


def test_allow_from_admits_all_of_ipv4_and_nothing_else(machine):
    machine.policy(login={"allow_from": ["0.0.0.0/0"]})
    assert machine.lines(ADDRESSES) == [
        "+:ALL:0.0.0.0/1",
        "+:ALL:::ffff:0.0.0.0/97",
        "+:ALL:128.0.0.0/1",
        "+:ALL:::ffff:128.0.0.0/97",
        "-:ALL:ALL",
    ]


@pytest.mark.parametrize("source", ["local", "directory"])
def test_a_denied_user_stays_denied_after_a_rename(machine, source):
    {"local": machine, "directory": machine.directory}[source].add_user("kim", 5001)
    login = {"deny_users": ["root", "kim"]}
    machine.converge(login=login)
    rename_user(machine, "kim", "kay")
    assert not machine.admits("kay")
    result = machine.converge(login=login)
    assert (warns(result, "deny_users", "kim", "kay", "reused"), warns(result, "unknown")) == (True, False)
    assert (machine.admits("kay"), machine.admitted()) == (False, EVERYONE)
    assert not machine.module("access_info", users=["kay"])["users"]["kay"]["can_login"]
    machine.directory.is_up = False
    assert not machine.policy(login=login)["changed"]
    machine.directory.is_up = True

    machine.converge(login={"deny_users": ["root"]})
    assert (machine.admits("kay"), machine.exists(RECORD)) == (True, False)
    assert not any("uid" in rule for rule in account_stack(machine))


@pytest.mark.parametrize("damage", [None, "{"])
def test_a_damaged_record_of_denied_users_admits_none_of_them(machine, damage):
    machine.policy(login={"deny_users": ["root", "bob", "john"]})
    rename_user(machine, "bob", "rob")
    machine.remove(RECORD)
    if damage:
        machine.write(RECORD, damage)
    assert mentions(*problems(machine, "record_damaged"), RECORD)
    result = machine.converge(login={"deny_users": ["root", "bob"]})
    assert (warns(result, RECORD, "damaged"), warns(result, "is denied", "rob")) == (True, True)
    assert (machine.admits("rob"), machine.admits("john"), problems(machine, "record_damaged")) == (False, True, [])


def test_a_grant_does_not_let_a_renamed_user_past_the_deny_list(machine):
    machine.policy(login={"allow_users": ["john"], "deny_users": ["root", "bob"]})
    machine.module("grant", name="visit", groups=["g1"], login=True, until="2099-01-01")
    rename_user(machine, "bob", "rob")
    assert not machine.admits("rob")


def test_an_allow_list_does_not_follow_an_id(machine):
    machine.directory.add_user("kim", 5001)
    login = {"allow_users": ["john", "bob", "kim"]}
    machine.policy(login=login)
    rename_user(machine, "bob", "rob")
    rename_user(machine, "kim", "kay")
    assert not machine.admits("rob")
    machine.converge(login=login)
    assert (machine.admits("rob"), machine.admits("kay")) == (False, False)


def test_many_directory_users_share_a_few_rules(machine):
    names = [f"user{number}" for number in range(400)]
    for number, name in enumerate(names):
        machine.directory.add_user(name, 1_000_000_000 + number)
    machine.policy(login={"allow_users": names[:399], "deny_users": ["root", *names[:200]]})
    assert len(account_stack(machine)) < 15
    admitted = [number for number in (0, 199, 200, 398, 399) if machine.admits(f"USER{number}")]
    assert admitted == [200, 398]


def test_more_groups_than_a_login_can_handle_are_refused(machine):
    refusal = machine.refusal(login={"allow_groups": [f"team{number}" for number in range(501)]})
    assert mentions(refusal, "login.allow_groups", "has 501", "limit is 500")


def test_a_rollback_warns_of_the_addresses_that_it_admits(machine):
    machine.policy(login={"allow_from": ["10.0.0.0/8"]}, change_id="wide")
    machine.policy(login={"allow_from": ["10.1.0.0/16"]})
    assert warns(machine.module("transaction", state="rolled_back"), "only from 10.0.0.0/8")
    assert warns(machine.module("transaction", state="rolled_back", id="wide"), "any address")
