"""Who can log in to Cockpit, as the model reads it from PAM's stacks and from cockpit.conf."""

import pytest

from tests.unit.simulated.flavours import on

from .support import (
    COCKPIT_PAM,
    CONF,
    DENY_LIST,
    SECRET,
    audit,
    install,
    install_pam_modules,
    lock_password,
    not_judged,
    replace_in,
    report_on,
    set_account_field,
    set_members,
)

PEOPLE = ["alice", "bob", "john", "root"]
TODAY = 21915  # the simulated clock's day, as /etc/shadow counts
YES, NO = "pam_permit.so", "pam_deny.so"
SILENT = "pam_nologin.so"  # answers "ignore"


def admitted(machine, people=tuple(PEOPLE)):
    return [name for name, user in audit(machine, users=people)["users"].items() if user["can_login"]]


def write_stack(machine, kind, *entries):
    """Replace Cockpit's PAM file by one in which only these entries can refuse anyone."""
    lines = [f"{other} required {YES}" for other in ("auth", "account", "session") if other != kind]
    machine.write(COCKPIT_PAM, "\n".join([*lines, *(f"{kind} {entry}" for entry in entries)]) + "\n")


@pytest.mark.parametrize(
    ("entries", "passes"),
    [
        ([f"required {YES}"], True),
        ([f"required {NO}", f"required {YES}"], False),
        ([f"requisite {NO}", f"required {YES}"], False),
        ([f"optional {NO}", f"required {YES}"], True),
        ([f"optional {YES}"], True),
        ([f"optional {NO}"], False),
        ([f"required {SILENT}"], False),
        ([f"required {SILENT}", f"required {YES}"], True),
        ([f"sufficient {YES}", f"required {NO}"], True),
        ([f"sufficient {NO}", f"required {YES}"], True),
        ([f"required {NO}", f"sufficient {YES}"], False),
        ([f"[success=1 default=ignore] {YES}", f"requisite {NO}", f"required {YES}"], True),
        ([f"[success=1 default=ignore] {NO}", f"requisite {NO}", f"required {YES}"], False),
        ([f"[success=1 default=ignore] {YES}", f"required {YES}", f"required {NO}"], False),
        ([f"[success=2 default=ignore] {YES}", f"required {NO}", f"required {NO}", f"required {YES}"], True),
        ([f"[success=bad] {YES}", f"required {YES}"], False),
        ([f"[success=ok] {NO}", f"required {YES}"], False),
        ([f"required {NO}", f"[default=reset] {YES}", f"required {YES}"], True),
        ([f"requisite {NO}", f"[default=reset] {YES}", f"required {YES}"], False),
        ([f"required {YES}", f"[default=reset] {YES}"], False),
        (["include enough", f"required {NO}"], True),
        (["substack enough", f"required {NO}"], False),
        (["substack enough"], True),
        (["substack closed", f"required {YES}"], False),
        (["substack missing", f"required {YES}"], False),
        (["include missing", f"required {YES}"], False),
        (["required pam_absent.so", f"required {YES}"], False),
        (["optional pam_absent.so", f"required {YES}"], True),
    ],
)
def test_the_controls_of_a_stack(machine, entries, passes):
    machine.write("/etc/pam.d/enough", f"auth sufficient {YES}\n")
    machine.write("/etc/pam.d/closed", f"auth requisite {NO}\n")
    write_stack(machine, "auth", *entries)
    alice = report_on(machine, "alice")
    assert (alice["can_login"], not alice["login_refusal"]) == (passes, passes)


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ("pam_succeed_if.so uid >= 1002 quiet", ["bob", "john"]),
        ("pam_succeed_if.so uid > 1002", ["john"]),
        ("pam_succeed_if.so uid < 1002", ["alice", "root"]),
        ("pam_succeed_if.so uid <= 1002 uid ne 0", ["alice", "bob"]),
        ("pam_succeed_if.so user ingroup g1:john", ["bob", "john"]),
        ("pam_succeed_if.so user notingroup g1", ["alice", "john", "root"]),
        ("pam_succeed_if.so user = bob", ["bob"]),
        ("pam_succeed_if.so user != bob", ["alice", "john", "root"]),
        ("pam_succeed_if.so user in alice:root", ["alice", "root"]),
        ("pam_succeed_if.so user notin alice:root", ["bob", "john"]),
        ("pam_listfile.so item=user sense=allow file=/etc/list", ["alice"]),
        ("pam_listfile.so item=user sense=deny file=/etc/list", ["bob", "john", "root"]),
        ("pam_listfile.so item=group sense=allow file=/etc/list", ["alice", "bob"]),
        ("pam_listfile.so item=group sense=deny file=/etc/list", ["john", "root"]),
        ("pam_listfile.so item=user sense=allow file=/etc/missing onerr=succeed", PEOPLE),
        ("pam_listfile.so item=user sense=deny file=/etc/missing onerr=fail", []),
        ("pam_listfile.so item=user sense=allow file=/etc/open-list", []),
        ("pam_listfile.so item=user sense=allow file=/etc/linked-list", []),
        ("pam_shells.so", ["alice", "bob", "root"]),
        ("pam_localuser.so", PEOPLE),
        ("pam_rootok.so", []),
        ("pam_sss.so", []),
    ],
)
def test_modules_that_admit_some_people(machine, entry, expected):
    install_pam_modules(machine, "localuser", "rootok")
    install(machine, "/usr/local/bin/oddsh")
    set_account_field(machine, "/etc/passwd", "john", 6, "/usr/local/bin/oddsh")
    machine.write("/etc/list", "alice\ng1\nbob \n#john\n")
    machine.write("/etc/open-list", "alice\n", 0o666)
    machine.symlink("/etc/linked-list", "/etc/list")
    write_stack(machine, "account", f"required {entry}")
    assert admitted(machine) == expected


def test_only_gates_refuse_in_the_session_stack(machine):
    write_stack(machine, "session", "required pam_shells.so", "required pam_succeed_if.so user != bob")
    machine.write("/etc/shells", "")
    assert admitted(machine) == ["alice", "john", "root"]


def test_password_ageing_follows_etc_shadow(machine):
    # The fields after the name: password, last change, minimum, maximum, warning, inactivity, expiry.
    rows = {
        "$6$h:20000:0:99999:7::": True,
        "!$6$h:20000:0:99999:7::": False,
        "*:20000:0:99999:7::": False,
        ":20000:0:99999:7::": True,
        f"$6$h:20000:0:99999:7::{TODAY}": False,
        f"$6$h:20000:0:99999:7::{TODAY + 1}": True,
        "$6$h:0:0:30:7:7:": True,
        f"$6$h:{TODAY - 100}:0:30:7::": True,
        f"$6$h:{TODAY - 37}:0:30:7:7:": True,
        f"$6$h:{TODAY - 38}:0:30:7:7:": False,
    }
    names = {f"case{number}": row for number, row in enumerate(rows)}
    for uid, (name, row) in enumerate(names.items(), start=2000):
        machine.append("/etc/passwd", f"{name}:x:{uid}:{uid}::/:/bin/bash\n")
        machine.append("/etc/shadow", f"{name}:{row}:\n")

    users = audit(machine, users=list(names))["users"]

    assert {row: users[name]["can_login"] for name, row in names.items()} == rows
    assert {user["login_via"] for user in users.values() if not user["can_login"]} == {"/etc/shadow"}


def test_an_empty_password_needs_nullok(machine):
    set_account_field(machine, "/etc/shadow", "bob", 1, "")
    replace_in(machine, "/etc/pam.d/common-auth", " nullok", "")
    assert admitted(machine) == ["alice", "john"]


def test_nologin_shuts_out_everyone_but_root(machine):
    machine.write(DENY_LIST, "")
    machine.write("/etc/nologin", "")
    assert admitted(machine) == ["root"]
    assert report_on(machine, "bob")["login_via"] == "/etc/nologin"


def test_an_account_needs_a_shell_that_runs_commands(machine):
    set_account_field(machine, "/etc/passwd", "alice", 6, "/usr/sbin/nologin")
    set_account_field(machine, "/etc/passwd", "bob", 6, "/bin/missing")

    users = audit(machine, users=["alice", "bob", "john", "ghost"])["users"]

    assert [(user["can_login"], user["login_doors"]) for user in users.values()] == [
        (False, []),
        (False, []),
        (True, ["password", "connect_to"]),
        (False, []),
    ]
    assert "/usr/sbin/nologin" in users["alice"]["login_refusal"]


def test_nobody_logs_in_while_cockpit_is_stopped_or_missing(machine):
    machine.systemd.stop("cockpit.socket")
    assert "cockpit.socket" in report_on(machine, "alice")["login_refusal"]
    machine.systemd.start("cockpit.socket")
    for path in ("/usr/bin/cockpit-bridge", "/usr/lib/cockpit/cockpit-ws"):
        machine.remove(path)
    assert admitted(machine) == []


def test_pam_falls_back_to_the_service_other(machine):
    machine.write(COCKPIT_PAM, f"auth required {YES}\n")
    machine.append("/etc/pam.d/other", "account required pam_succeed_if.so user != bob\n")
    assert admitted(machine) == ["alice", "john", "root"]
    machine.remove(COCKPIT_PAM)
    assert admitted(machine) == ["alice", "john", "root"]
    machine.remove("/etc/pam.d/other")
    assert admitted(machine) == []


@pytest.mark.parametrize("control", ["include", "substack"])
def test_a_file_that_includes_itself_admits_nobody(machine, control):
    machine.append(COCKPIT_PAM, f"auth {control} cockpit\n")
    assert admitted(machine) == []


@pytest.mark.parametrize(("control", "is_doubted"), [("required", True), ("optional", False)])
def test_an_unknown_module_is_assumed_to_admit_and_is_named(machine, control, is_doubted):
    install_pam_modules(machine, "site")
    machine.append(COCKPIT_PAM, f"auth {control} pam_site.so\n")
    report = audit(machine, users=["alice"])
    assert (report["users"]["alice"]["can_login"], "pam_site.so" in str(report["not_judged"])) == (True, is_doubted)


def test_pam_access_is_asked_from_each_origin_that_it_names(machine):
    machine.write("/etc/security/access.conf", "+:alice:ALL\n+:bob:10.1.0.0/16\n-:ALL:ALL\n")
    machine.append(COCKPIT_PAM, "account required pam_access.so\n")
    assert admitted(machine) == ["alice", "bob"]
    doubts = not_judged(machine, users=PEOPLE)
    assert ("bob" in doubts, "alice" in doubts) == (True, False)


def test_faillock_refuses_nobody_who_gives_the_right_password(machine):
    entries = ("required pam_faillock.so preauth", "[default=die] pam_faillock.so authfail", f"required {YES}")
    write_stack(machine, "auth", entries[0], "[success=1 default=bad] pam_unix.so", *entries[1:])
    lock_password(machine, "bob")
    assert admitted(machine) == ["alice", "john", "root"]


@pytest.mark.parametrize(
    ("entry", "without_secret"),
    [
        ("pam_google_authenticator.so", False),
        ("pam_google_authenticator.so nullok", True),
        ("pam_google_authenticator.so secret=/var/lib/codes/${USER}", False),
        ("pam_oath.so usersfile=/etc/users.oath", False),
        ("pam_oath.so usersfile=${HOME}/.oath", False),
        ("pam_oath.so usersfile=${HOME}/.oath no_usersfile_okay", True),
    ],
)
def test_a_second_factor_that_someone_else_set_up(machine, entry, without_secret):
    install_pam_modules(machine, "oath")
    for path in ("/home/alice/.google_authenticator", "/var/lib/codes/alice", "/home/alice/.oath"):
        machine.write(path, SECRET)
    machine.write("/etc/users.oath", "HOTP/T30 alice - 00\nHOTP/T30 bobby - 00\n")
    machine.append(COCKPIT_PAM, f"auth required {entry}\n")

    alice, bob = audit(machine, users=["alice", "bob"])["users"].values()

    assert (alice["can_login"], alice["second_factor"]) == (True, True)
    assert (bob["can_login"], bob["second_factor"]) == (without_secret, not without_secret)


@on("bookworm", "trixie")
def test_the_gates_of_a_policy(machine):
    set_members(machine, "g1", "bob", "john")
    login = {"allow_groups": ["web operators", "g1"], "allow_users": ["pat", "root"], "deny_users": ["root", "john"]}
    machine.policy(login=login, second_factor={"users": ["alice", "bob"], "secrets": {"alice": SECRET}})

    users = audit(machine, users=[*PEOPLE, "pat", "outsider"])["users"]

    assert [name for name, user in users.items() if user["can_login"]] == ["alice", "pat"]
    assert (users["alice"]["second_factor"], users["pat"]["second_factor"]) == (True, False)
    assert (users["john"]["login_via"], users["pat"]["login_via"]) == (DENY_LIST, "/etc/cockpit/allowed-users")


def test_a_grant_of_login_ends_on_time_even_if_its_timer_does_not_fire(machine):
    machine.policy(login={"allow_users": "alice"})
    machine.module("grant", name="visit", users="john", login=True, until=machine.clock.after(600))
    machine.clock.sleep(599)
    assert admitted(machine) == ["alice", "john"]
    machine.clock.sleep(1)
    assert admitted(machine) == ["alice"]


@pytest.mark.parametrize(
    ("conf", "has_keytab", "of_alice", "of_bob"),
    [
        ("", False, ["password", "connect_to"], []),
        ("[WebService]\nLoginTo = false\n", False, ["password"], []),
        ("[WebService]\nLoginTo = false\n", True, ["password", "kerberos"], ["kerberos"]),
        ("[basic]\naction = none\n[negotiate]\naction = none\n", True, [], []),
        (
            "[basic]\naction = none\n[WebService]\nClientCertAuthentication = yes\n",
            False,
            ["certificate"],
            ["certificate"],
        ),
    ],
)
def test_login_methods_and_a_locked_password(machine, conf, has_keytab, of_alice, of_bob):
    machine.write(CONF, conf)
    if has_keytab:
        machine.write("/etc/cockpit/krb5.keytab", "")
    lock_password(machine, "bob")
    machine.append(COCKPIT_PAM, "account required pam_succeed_if.so user != john\n")

    alice, bob, john = audit(machine, users=["alice", "bob", "john"])["users"].values()

    assert (alice["login_doors"], bob["login_doors"], john["can_login"]) == (of_alice, of_bob, False)
    assert (alice["can_login"], bob["can_login"]) == (bool(of_alice), bool(of_bob))


def test_a_directory_issues_tickets_only_for_its_own_accounts(machine):
    machine.directory.add_user("dana", 50001)
    machine.write("/etc/cockpit/krb5.keytab", "")
    machine.write(CONF, "[WebService]\nLoginTo = false\n")
    alice, dana = audit(machine, users=["alice", "dana"])["users"].values()
    assert (alice["login_doors"], dana["login_doors"]) == (["password"], ["password", "kerberos"])


def test_a_handler_may_admit_those_whom_pam_refuses(machine):
    machine.write(CONF, "[bearer]\ncommand = /usr/local/libexec/verify\n")
    report = audit(machine, users=["alice", "root"])
    assert [user["can_login"] for user in report["users"].values()] == [True, None]
    assert "bearer" in str(report["not_judged"])


@pytest.mark.parametrize(
    ("path", "line", "expected"),
    [
        ("/etc/ssh/sshd_config", "PasswordAuthentication no", []),
        ("/etc/ssh/sshd_config", "PermitRootLogin yes", PEOPLE),
        ("/etc/ssh/sshd_config", "DenyUsers bob", ["alice", "john"]),
        ("/etc/ssh/sshd_config", "AllowGroups g1", ["bob"]),
        ("/etc/pam.d/sshd", "account required pam_succeed_if.so user != john", ["alice", "bob"]),
    ],
)
def test_connect_to_follows_sshd(machine, path, line, expected):
    machine.append(path, line + "\n")
    users = audit(machine, users=PEOPLE)["users"]
    assert [name for name, user in users.items() if "connect_to" in user["login_doors"]] == expected
