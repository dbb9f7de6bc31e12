"""Each kind of finding of access_info, beside the nearest host that does not have it."""

import datetime
import re
from pathlib import Path

import pytest

from tests import certificates
from tests.unit.simulated.flavours import on

from .support import (
    APPLICATIONS,
    BACKUP,
    BY_HAND,
    COCKPIT_PAM,
    CONF,
    CONSOLE,
    DENY_LIST,
    POLICY,
    SECRET,
    audit,
    findings,
    forbid_mounts,
    install,
    install_pam_modules,
    lock_password,
    not_judged,
    replace_in,
    set_members,
)

NO_CONNECT_TO = "[WebService]\nLoginTo = false\n"
KEYTAB = "/etc/cockpit/krb5.keytab"
OVERRIDE = "/etc/cockpit/users.override.json"
CERTIFICATES = "/etc/cockpit/ws-certs.d"
VENDOR = "/etc/sudoers.d/50_nsapi_vendor"
DOCUMENT = Path(__file__).parents[3] / "docs" / "findings.md"


def assert_found(machine, kind, *words):
    """See that the host has findings of this kind alone, and that they hold these words."""
    found = findings(machine)
    assert list(found) == [kind], found
    for word in words:
        assert word in found[kind]


@pytest.mark.parametrize(
    ("path", "text", "mode", "kind"),
    [
        (BY_HAND, f"john ALL={BACKUP}\n", 0o440, None),
        (BY_HAND, f"john ALL={BACKUP}\n", 0o644, "wrong_mode"),
        (BY_HAND, f"john ALL={BACKUP}\n", 0o666, "sudoers_skipped"),
        (BY_HAND + ".conf", f"john ALL={BACKUP}\n", 0o440, "sudoers_skipped"),
        ("/etc/sudoers.d/.hidden", f"john ALL={BACKUP}\n", 0o440, None),
        (BY_HAND, "this is wrong\n", 0o440, "sudoers_syntax"),
        (BY_HAND, "john ALL=MISSING\n", 0o440, "sudoers_undefined_alias"),
        (BY_HAND, "Cmnd_Alias A = /bin/id\nCmnd_Alias A = /bin/true\n", 0o440, "sudoers_duplicate_alias"),
        (BY_HAND, "Cmnd_Alias A = B\nCmnd_Alias B = A\njohn ALL=A\n", 0o440, "sudoers_alias_cycle"),
        (BY_HAND, f"left ALL={BACKUP}\n", 0o440, "user_missing"),
        (BY_HAND, f"%ghosts ALL={BACKUP}\n", 0o440, "group_missing"),
        (BY_HAND, f"%wheel ALL={BACKUP}\n", 0o440, "group_missing"),
        (VENDOR, "Cmnd_Alias NSAPI_VENDOR = /usr/bin/vi /etc/motd\n", 0o440, "root_equivalent_alias"),
        (VENDOR, f"Cmnd_Alias NSAPI_VENDOR = {BACKUP}\n", 0o440, None),
        (CONF, "[Session]\nIdleTimeout = 5\n[WebService]\nOrigins = https://a  https://b\n", 0o644, None),
        (CONF, "[Session]\nIdleTimeout = 5\n", 0o664, "wrong_mode"),
        (CONF, "[Session]\nIdleTimeout = 5\n; no comment to Cockpit\n", 0o644, "conf_discarded"),
        (CONF, "[WebService]\nLoginTitle = a\n[WebService]\nUrlRoot = /b\n", 0o644, "conf_discarded"),
        (CONF, "[Session]\nIdleTimeOff = 5\n", 0o644, "conf_ignored"),
        (CONF, "[session]\nIdleTimeout = 5\n", 0o644, "conf_ignored"),
        (OVERRIDE, "{}", 0o644, None),
        (OVERRIDE, "{", 0o644, "override_broken"),
        (OVERRIDE, b'{"a": "\xe9"}', 0o644, "override_broken"),
        (OVERRIDE, "{}", 0o640, "wrong_mode"),
        ("/etc/pam.d/sshd", "auth required pam_absent.so\n", 0o644, "pam_dead_entry"),
        ("/etc/pam.d/sshd", "-auth optional pam_absent.so\n", 0o644, None),
        ("/etc/pam.d/sshd", "auth [module_unknown=ignore default=ok] pam_absent.so\n", 0o644, None),
        ("/etc/pam.d/sshd", "-auth optional pam_reauthorize.so\n", 0o644, "pam_dead_entry"),
        ("/etc/pam.d/sshd", "auth required pam_unix.so\r\n", 0o644, "pam_broken"),
        ("/etc/pam.d/sshd", "auth include sshd\n", 0o644, "pam_broken"),
        (f"{CERTIFICATES}/1-site.cert", "nonsense", 0o644, "certificate_broken"),
        (f"{CERTIFICATES}/0-self-signed.cert", "nonsense", 0o644, None),
    ],
)
def test_one_file(machine, path, text, mode, kind):
    machine.write(path, text, mode)
    if kind:
        assert_found(machine, kind, path)
    else:
        assert findings(machine) == {}


def test_severities_are_those_of_the_manual_and_the_highest_comes_first(machine):
    documented = {}
    for severity, cell in re.findall(r"(?m)^\| (high|medium|low) \| (.*?) \|", DOCUMENT.read_text()):
        documented.update(dict.fromkeys(re.findall(r"`(\w+)`", cell), severity))
    machine.write(BY_HAND, "%ghosts ALL=MISSING\nleft ALL=/bin/id\nthis is wrong\n", 0o644)
    machine.write(CONF, "nonsense\n")

    found = [(finding["kind"], finding["severity"]) for finding in audit(machine)["findings"]]

    assert found == [(kind, documented[kind]) for kind, _severity in found]
    assert list(dict.fromkeys(severity for _kind, severity in found)) == ["high", "medium", "low"]


def test_a_missing_account_is_shown_with_what_its_name_would_get(machine):
    machine.append("/etc/sudoers", "%wheel ALL=ALL\n")
    machine.by_hand("left ALL=/bin/id")
    assert_found(machine, "user_missing", "left", "/bin/id")


@pytest.mark.parametrize(
    ("machine", "rule", "is_misread"),
    [
        ("bullseye", f"john ALL={CONSOLE} ^a.*$", True),
        ("trixie", f"john ALL={CONSOLE} ^a.*$", False),
        ("sudo-rs", f"john ALL={CONSOLE} a*", True),
        ("sudo-rs", f"john ALL={CONSOLE} a", False),
    ],
    indirect=["machine"],
)
def test_sudoers_misread(machine, rule, is_misread):
    machine.by_hand(rule)
    assert (BY_HAND in findings(machine).get("sudoers_misread", "")) == is_misread


@on("sudo-rs")
def test_second_sudo(machine):
    machine.by_hand(f"john ALL={BACKUP}\nbob ALL=NOTAFTER=20990101000000Z ALL")
    problem = findings(machine)["second_sudo"]
    assert ("/usr/bin/sudo" in problem, "bob" in problem, "john" in problem) == (True, True, False)


def test_cockpit_must_be_able_to_read_its_settings_and_nobody_else_to_write_them(machine):
    machine.write("/home/john/cockpit.conf", "")
    machine.symlink(CONF, "/home/john/cockpit.conf")
    assert_found(machine, "writable_by_others", "/home/john")
    machine.remove(CONF)
    machine.write(CONF, "", 0o600)
    assert set(findings(machine)) == {"conf_discarded", "wrong_mode"}
    machine.remove(CONF)
    machine.chmod("/etc/cockpit", 0o750)
    assert_found(machine, "conf_discarded", "/etc/cockpit")


@on("bullseye")
def test_what_an_old_host_ignores(machine):
    machine.policy(**POLICY)
    machine.write(OVERRIDE, "{}")
    machine.write(CONF, "[Session]\nWarnBeforeConnecting = false\n")
    found = findings(machine)
    assert set(found) == {"override_ignored", "conf_ignored", "grant_unusable"}
    assert ("polkit" in found["grant_unusable"], "WarnBeforeConnecting" in found["conf_ignored"]) == (True, True)


@on("sudo-rs")
def test_superuser_through_a_sudo_without_askpass_is_unusable(machine):
    machine.policy(superuser={"users": "pat"})
    assert_found(machine, "grant_unusable", "sudo-rs")


def test_an_application_whose_program_or_user_changed(machine):
    machine.policy(applications={**APPLICATIONS, "db": {"commands": CONSOLE, "runas": "john"}})
    machine.chown(CONSOLE, 1003)
    assert findings(machine) == {}
    machine.chown(BACKUP, 1003)
    assert_found(machine, "writable_by_others", BACKUP)
    machine.remove(BACKUP)
    replace_in(machine, "/etc/passwd", "john:", "jon:")
    assert_found(machine, "grant_unusable", BACKUP, "john")


def test_the_program_behind_tasks_must_be_roots_alone(machine):
    machine.policy(applications={"db": {"tasks": {"run": {"command": CONSOLE}}}})
    assert findings(machine) == {}
    machine.chmod("/usr/local/bin", 0o777)
    assert_found(machine, "writable_by_others", "/usr/local/bin")


def test_a_login_handler_must_be_roots_alone(machine):
    machine.write("/opt/verify.py", "")
    machine.policy(auth_handlers={"bearer": {"command": "/usr/bin/python3 -I /opt/verify.py"}})
    assert findings(machine) == {}
    machine.chown("/opt/verify.py", 1003)
    assert_found(machine, "writable_by_others", "/opt/verify.py")


@pytest.mark.parametrize(
    ("rule", "is_overruled"),
    [(f"bob ALL=!{BACKUP}", True), ("bob ALL=ALL", True), ("bob ALL=NOPASSWD: ALL", False), ("john ALL=!ALL", False)],
)
def test_grant_overruled(machine, rule, is_overruled):
    machine.policy(**POLICY)
    machine.by_hand(rule, "20_earlier")
    machine.by_hand(rule)
    if is_overruled:
        assert_found(machine, "grant_overruled", "bob", BY_HAND)
    else:
        assert findings(machine) == {}


def test_admins_cannot_run(machine):
    machine.policy(**POLICY, admins={"users": "john", "groups": "platform"})
    machine.by_hand(f"pat ALL=!{BACKUP}")
    problem = findings(machine)["admins_cannot_run"]
    assert ["pat" in problem, "backup" in problem, "john" in problem, "web" in problem] == [True, True, False, False]
    machine.remove(BY_HAND)
    install(machine, "/usr/libexec/nethserver/api/nethserver-mail/read")
    assert_found(machine, "admins_cannot_run", "john", "nethserver-mail")


def test_connect_to_open(machine):
    machine.policy(login={"allow_users": ["deploy", "alice", "john", "pat", "outsider"]})
    assert_found(machine, "connect_to_open", "bob")
    assert "alice" not in findings(machine)["connect_to_open"]
    lock_password(machine, "bob")
    assert_found(machine, "connect_to_open")  # for accounts that the host does not list
    machine.write(CONF, NO_CONNECT_TO)
    assert findings(machine) == {}


def test_deny_list_bypassed(machine):
    machine.directory.add_user("dana", 50001)
    machine.write(CONF, NO_CONNECT_TO)
    replace_in(machine, COCKPIT_PAM, "auth required pam_listfile", "account required pam_listfile")
    machine.append(DENY_LIST, "dana\nbob\n")
    problem = findings(machine, users=["dana", "bob"])["deny_list_bypassed"]
    assert ("dana" in problem, "bob" in problem) == (True, False)
    machine.policy(login={"deny_users": ["root", "dana"]})
    assert findings(machine, users=["dana"]) == {}


def test_login_gate_bypassed(machine):
    machine.write(KEYTAB, "")
    assert_found(machine, "login_gate_bypassed", DENY_LIST)
    machine.policy(login={"deny_users": "root"})
    assert findings(machine) == {}


@pytest.mark.parametrize(
    ("entry", "conf", "word"),
    [
        ("pam_oath.so", NO_CONNECT_TO + "[negotiate]\naction = none\n", None),
        ("pam_oath.so", NO_CONNECT_TO, "Kerberos"),
        ("pam_oath.so", "[negotiate]\naction = none\n", "Connect to"),
        ("pam_oath.so no_usersfile_okay", "", None),
        ("pam_google_authenticator.so nullok", NO_CONNECT_TO + "[negotiate]\naction = none\n", "nullok"),
    ],
)
def test_second_factor_bypassed(machine, entry, conf, word):
    install_pam_modules(machine, "oath")
    machine.append("/etc/pam.d/common-auth", f"auth required {entry}\n")
    machine.write(CONF, conf)
    if word:
        assert_found(machine, "second_factor_bypassed", word)
    else:
        assert findings(machine) == {}


def test_pam_entries_lost(machine):
    packaged = machine.read(COCKPIT_PAM)
    machine.policy(
        login={"allow_users": "alice", "allow_from": "10.0.0.0/8"},
        second_factor={"users": "alice", "secrets": {"alice": SECRET}},
    )
    assert (findings(machine), "10.0.0.0/8" in not_judged(machine)) == ({}, True)
    machine.write(COCKPIT_PAM, packaged)
    assert_found(machine, "pam_entries_lost", "allowed-users", "allowed-addresses", "second-factor")


def test_certificates(machine):
    def pair(days_left):
        simulated_now = datetime.datetime.fromtimestamp(machine.clock.now, datetime.UTC)
        ahead = (simulated_now - datetime.datetime.now(datetime.UTC)) / datetime.timedelta(days=1)
        return certificates.pair(start=ahead - 1, end=ahead + days_left)

    def serve(name, certificate, key):
        machine.write(f"{CERTIFICATES}/{name}.cert", certificate)
        machine.write(f"{CERTIFICATES}/{name}.key", key)

    lasting, ending = pair(31), pair(29)
    serve("1-site", lasting["cert"], lasting["key"])
    assert findings(machine) == {}
    serve("1-site", ending["cert"], ending["key"])
    assert_found(machine, "certificate_ending", "1-site.cert")
    serve("1-site", lasting["cert"], ending["key"])
    assert_found(machine, "certificate_broken", "1-site.cert")
    serve("zz-cockpit-access", lasting["cert"], lasting["key"])
    assert findings(machine) == {}
    serve("zzz", lasting["cert"], lasting["key"])
    assert_found(machine, "certificate_broken", "zzz.cert")


def test_change_unsettled(machine):
    machine.policy(**POLICY, confirm_within=600)
    assert_found(machine, "change_unsettled")
    machine.module("transaction", state="confirmed")
    assert findings(machine) == {}
    machine.systemd.start("cockpit.service")
    machine.policy(conf={"WebService": {"LoginTitle": "new"}}, restart=False)
    assert_found(machine, "change_unsettled")


def test_grant_overdue(machine):
    machine.policy(**POLICY)
    machine.module("grant", name="visit", users="john", applications="backup", until=machine.clock.after(600))
    assert findings(machine) == {}
    [timer] = machine.systemd.timers
    machine.systemd.stop(timer)
    assert_found(machine, "grant_overdue", "visit")
    machine.clock.sleep(660)
    assert findings(machine) == {}  # the timer has a minute for its work
    machine.clock.sleep(1)
    assert_found(machine, "grant_overdue", "visit")


@pytest.mark.parametrize(
    ("restored", "way_in"),
    [
        (COCKPIT_PAM, "Cockpit"),
        ("/etc/pam.d/sshd", "Connect to"),
        ("/etc/polkit-1/rules.d/0-cockpit-access-locks.rules", "polkit"),
    ],
)
def test_lock_incomplete(machine, restored, way_in):
    original = machine.read(restored)
    machine.module("user_lock", users=["bob"])
    assert findings(machine) == {}
    machine.write(restored, original)
    assert_found(machine, "lock_incomplete", "bob", way_in)


def test_a_lock_is_incomplete_if_sudo_still_serves_them(machine):
    machine.module("user_lock", users=["bob"])
    machine.append("/etc/sudoers", "bob ALL=NOPASSWD: ALL\n")
    machine.write("/etc/pam.d/sudo", "auth required pam_permit.so\naccount required pam_permit.so\n")
    assert_found(machine, "lock_incomplete", "bob", "sudo")


def test_root_not_allowed(machine):
    machine.directory.add_user("dana", 50001)
    machine.directory.add_group("directors", 50100, ["dana"])
    machine.by_hand("%directors, %g1 ALL=(ALL) ALL")
    machine.append("/etc/passwd", "toor:x:0:0::/root:/bin/bash\n")
    set_members(machine, "sudo", "pat")
    lock_password(machine, "pat")

    def accused(**allowed):
        text = findings(machine, users=["alice"], _root_allowed=allowed).get("root_not_allowed", "")
        return {
            name for name in ("alice", "bob", "dana", "deploy", "directors", "g1", "pat", "toor") if f"{name} " in text
        }

    assert accused() == {"bob", "dana", "deploy", "directors", "toor"}
    assert accused(users=["deploy", "bob", "DANA"]) == {"directors", "toor"}
    assert accused(users=["deploy", "toor"], groups=["g1", "Directors"]) == set()
    assert "users" in machine.refusal("access_info", _root_allowed={"user": "a"})


def test_root_that_cannot_be_ruled_out_is_not_allowed(machine):
    allowed = {"users": "deploy"}
    machine.by_hand("Defaults !root_sudo\n+somewhere ALL=ALL")
    assert findings(machine, _root_allowed=allowed) == {}
    forbid_mounts(machine)
    assert "alice" in findings(machine, _root_allowed=allowed)["root_not_allowed"]
