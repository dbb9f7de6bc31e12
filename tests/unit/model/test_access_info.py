"""What access_info reports of each user and group: their commands, applications and system modules."""

import hashlib

import pytest

from tests.unit.simulated.flavours import on

from .support import (
    BACKUP,
    BY_HAND,
    CONSOLE,
    FAR_FUTURE,
    PERMS,
    POLICY,
    audit,
    expire_account,
    forbid_mounts,
    install,
    not_judged,
    report_on,
    set_members,
    usable_root_kinds,
)

API = "/usr/libexec/nethserver/api"


def commands_of(report):
    return [row["command"] for row in report["commands"]]


@on("bookworm", "trixie", "sudo-rs")
def test_a_clean_host(machine):
    machine.policy(**POLICY, admins={"users": "john"}, superuser={"groups": "platform", "bridges": ["pkexec"]})
    before = machine.snapshot()

    report = audit(machine)

    assert (report["findings"], report["not_judged"], report["changed"]) == ([], [], False)
    assert {name: (user["applications"], usable_root_kinds(user)) for name, user in report["users"].items()} == {
        "alice": (["web"], set()),
        "bob": (["backup"], set()),
        "deploy": (["backup", "web"], {"cockpit_bridge", "sudo_all"}),
        "john": (["backup", "web"], set()),
        "outsider": ([], set()),
        "pat": ([], {"cockpit_bridge"}),
        "root": (["backup", "web"], {"uid_0"}),
    }
    assert [name for name, user in report["users"].items() if not user["can_login"]] == ["root"]
    assert [name for name, user in report["users"].items() if user["commands"]] == ["deploy", "root"]
    assert set(report["groups"]) == {"web operators", "g1", "platform", "sudo"}
    assert report["groups"]["g1"] == {
        "members": ["bob"],
        "is_local": True,
        "applications": ["backup"],
        "applications_via": {"backup": PERMS},
        "commands": [],
        "root_paths": [],
    }
    assert machine.changed_since(before) == []
    assert machine.listing("/run/cockpit-access") in ([], ["/run/cockpit-access/lock"])


@on("bullseye", "trixie", "sudo-rs")
def test_each_command_has_its_target_its_password_and_its_file(machine):
    machine.by_hand(
        f'Runas_Alias DB = bob, %platform\njohn ALL=NOPASSWD: {BACKUP} "", (DB) PASSWD: {CONSOLE} a\\,b', "60_first"
    )
    machine.by_hand("john ALL=/usr/bin/id, /usr/bin/true, !/usr/bin/true")

    rows = report_on(machine, "john")["commands"]

    assert sorted(tuple(row[key] for key in ("command", "runas", "password", "via", "blocked_by")) for row in rows) == [
        ("/usr/bin/id *", "root", True, BY_HAND, ""),
        (BACKUP, "root", False, "/etc/sudoers.d/60_first", ""),
        (f"{CONSOLE} a,b", "bob, %platform", True, "/etc/sudoers.d/60_first", ""),
    ]


# By the names in a rule, who gets it from classic sudo and from sudo-rs.
NAMES = {
    "bob": (["bob"], ["bob"]),
    "Bob": (["bob"], []),
    "#1002": (["bob"], ["bob"]),
    "%g1": (["bob", "g1"], ["bob", "g1"]),
    "%G1": (["bob", "g1"], []),
    "%#3002": (["bob", "g1"], ["bob", "g1"]),
    '"%web operators"': (["alice", "web operators"], []),
    "%g1, !bob": (["g1"], ["g1"]),
    "!bob, %g1": (["bob", "g1"], ["bob", "g1"]),
    "TEAM": (["alice", "bob"], ["alice", "bob"]),
    "TEAM, !INNER": (["alice"], ["alice"]),
}


@pytest.mark.parametrize("is_sudo_asked", [True, False])
@on("trixie", "sudo-rs")
def test_whom_a_rule_names(machine, is_sudo_asked):
    commands = {who: f"/opt/tool {number}" for number, who in enumerate(NAMES)}
    rules = [f"{who} ALL={command}" for who, command in commands.items()]
    machine.by_hand("\n".join(["User_Alias INNER = bob", "User_Alias TEAM = alice, INNER", *rules]))
    if machine.flavour.sudo_rs:
        machine.chmod("/usr/bin/sudo", 0o755)
    if not is_sudo_asked:
        forbid_mounts(machine)
        machine.fail("sudo", "-n")

    report = audit(machine, users=["alice", "bob"])

    holders = {**report["users"], **report["groups"]}
    for who, (in_classic_sudo, in_sudo_rs) in NAMES.items():
        found = [name for name, holder in holders.items() if commands[who] in commands_of(holder)]
        assert found == (in_sudo_rs if machine.flavour.sudo_rs else in_classic_sudo), who


def test_a_rule_for_another_host_gives_nothing(machine):
    hosts = {"web1": True, "WEB*": True, "db1": False, "ALL, !web1": False, "HERE": True, "ALL, !HERE": False}
    rules = [f"%g1 {names} = /opt/tool{number} now" for number, names in enumerate(hosts)]
    machine.by_hand("\n".join(["Host_Alias HERE = db1, web1", *rules]))

    report = audit(machine, users=["bob"])

    expected = [f"/opt/tool{number} now" for number, applies in enumerate(hosts.values()) if applies]
    assert commands_of(report["users"]["bob"]) == commands_of(report["groups"]["g1"]) == expected


def test_a_rule_for_everyone_is_reported_as_the_group_all(machine):
    machine.by_hand(f"ALL, !bob ALL={BACKUP} now")
    report = audit(machine, users=["alice", "bob"])
    assert commands_of(report["groups"]["ALL"]) == commands_of(report["users"]["alice"]) == [f"{BACKUP} now"]
    assert report["users"]["bob"]["commands"] == []


@on("bullseye", "trixie")
def test_a_line_that_sudo_rejects_gives_nothing(machine):
    machine.by_hand(f"%g1 ALL=(ALL) ALL, (\n%g1 ALL={BACKUP} now")
    report = audit(machine, users=["bob"])
    assert commands_of(report["users"]["bob"]) == commands_of(report["groups"]["g1"]) == [f"{BACKUP} now"]


def test_a_digest_must_fit_the_program(machine):
    digest = hashlib.sha256(machine.read(BACKUP).encode()).hexdigest()
    machine.by_hand(f"alice ALL=sha256:{digest} {BACKUP} now\nbob ALL=sha256:{'0' * 64} {BACKUP} now")
    users = audit(machine, users=["alice", "bob"])["users"]
    assert (commands_of(users["alice"]), commands_of(users["bob"])) == ([f"{BACKUP} now"], [])


def test_rules_count_only_if_nsswitch_names_the_files(machine):
    machine.by_hand("%g1 ALL=ALL")
    machine.append("/etc/nsswitch.conf", "sudoers: sss\n")
    report = audit(machine)
    assert "g1" not in report["groups"]
    assert "sss" in " ".join(report["not_judged"])


def test_applications_follow_from_any_rule_and_respect_denials(machine):
    machine.policy(**POLICY)
    machine.by_hand(
        f"bob ALL=!{BACKUP}\njohn ALL=/usr/local/sbin/backup-*\npat ALL=/bin/systemctl restart nginx\n"
        f"alice ALL=ALL, !ALL\noutsider ALL=(pat) {BACKUP}"
    )

    users = audit(machine, users=["alice", "bob", "john", "pat", "outsider"])["users"]

    assert {name: user["applications_via"] for name, user in users.items()} == {
        "alice": {"web": "/etc/polkit-1/rules.d/41-cockpit-access-services.rules"},
        "bob": {},
        "john": {"backup": BY_HAND},
        "pat": {"web": BY_HAND},
        "outsider": {},
    }
    expire_account(machine, "john")
    john = report_on(machine, "john")
    assert (john["applications"], "expired" in john["commands"][0]["blocked_by"]) == ([], True)


def test_a_shared_command_does_not_give_the_larger_application(machine):
    applications = {"small": {"commands": [BACKUP]}, "large": {"commands": [BACKUP, CONSOLE]}}
    machine.policy(applications=applications, delegations="g1:small,platform:large")
    machine.by_hand(f"john ALL={CONSOLE}")
    users = audit(machine, users=["bob", "pat", "john"])["users"]
    assert [user["applications"] for user in users.values()] == [["small"], ["large", "small"], ["large"]]


def test_nethserver_modules_follow_from_their_scripts(machine):
    scripts = ("system-dns/update", "system-openssh/update", "system-logs/read", "system-apps/update")
    install(machine, *(f"{API}/{script}" for script in (*scripts, "nethserver-mail/read")))
    machine.by_hand(
        f"alice ALL={API}/system-dns/update, {API}/system-openssh/update, {API}/system-logs/read\n"
        f"bob ALL={API}/nethserver-mail/read\njohn ALL={API}/system-apps/update\n"
        f"pat ALL=ALL, !{API}/system-dns/update"
    )

    users = audit(machine, users=["alice", "bob", "john", "pat", "nobody"])["users"]

    assert (users["alice"]["system"], users["alice"]["applications"]) == (["dns", "ssh", "terminal"], [])
    assert (users["bob"]["system"], users["bob"]["applications"]) == (["terminal"], ["nethserver-mail"])
    assert {"dns", "users-groups", "software-center", "certificates"} <= set(users["john"]["system"])
    assert ("dns" in users["pat"]["system"], "dhcp" in users["pat"]["system"]) == (False, True)
    assert users["nobody"]["system"] == []


def test_by_default_it_lists_people_and_those_whom_rules_name(machine):
    for uid, name in enumerate(("named", "member", "daemon"), start=200):
        machine.add_user(name, uid)
    set_members(machine, "sudo", "member")
    machine.by_hand(f"named, ghost ALL={BACKUP}")
    people = {"root", "deploy", "alice", "bob", "john", "pat", "outsider"}
    assert set(audit(machine)["users"]) == people | {"named", "member"}


def test_grants_and_locks_are_listed(machine):
    machine.policy(**POLICY)
    machine.module("grant", name="night", groups="platform", applications="backup", until=FAR_FUTURE)
    machine.module("user_lock", users=["bob"])

    report = audit(machine)

    assert ([grant["name"] for grant in report["grants"]], report["locked"]) == (["night"], ["bob"])
    assert [name for name, user in report["users"].items() if user["grants"]] == ["pat"]
    assert report["users"]["pat"]["applications"] == ["backup"]
    bob = report["users"]["bob"]
    assert (bob["applications"], bob["can_login"], bob["login_doors"]) == ([], False, [])


def test_a_directory_group_with_root_may_have_more_members(machine):
    machine.directory.add_user("dana@corp", 50001)
    machine.directory.add_group("admins@corp", 50100, ["dana@corp"])
    machine.by_hand('"%admins@corp" ALL=(ALL) ALL')

    report = audit(machine, users=["DANA@corp"])

    assert "sudo_all" in usable_root_kinds(report["users"]["DANA@corp"])
    assert (report["groups"]["admins@corp"]["is_local"], report["groups"]["admins@corp"]["members"]) == (
        False,
        ["dana@corp"],
    )
    assert "admins@corp" in " ".join(report["not_judged"])


@pytest.mark.parametrize("can_mount", [True, False])
def test_sudo_is_asked_even_where_root_needs_a_terminal(machine, can_mount):
    machine.by_hand("Defaults requiretty\n+somewhere ALL=ALL")
    if not can_mount:
        forbid_mounts(machine)
    assert "john" not in not_judged(machine, users=["john"])


def test_a_netgroup_leaves_doubt_about_a_user_if_sudo_cannot_be_asked(machine):
    machine.by_hand("Defaults !root_sudo\n+somewhere ALL=ALL")
    assert "john" not in not_judged(machine, users=["john"])
    forbid_mounts(machine)
    assert "john" in not_judged(machine, users=["john"])


def test_a_host_without_sudo_has_no_commands(machine):
    machine.remove("/usr/bin/sudo")
    deploy = report_on(machine, "deploy")
    assert (deploy["commands"], deploy["root_paths"], deploy["can_login"]) == ([], [], True)
