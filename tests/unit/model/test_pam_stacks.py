"""Why a login is refused, on PAM stacks like those of other distributions."""

import pytest

from .support import COCKPIT_PAM, CONF, DENY_LIST, install_pam_modules, lock_password, not_judged, report_on

PLAIN = "auth required pam_unix.so\naccount required pam_unix.so\n"
AUTHSELECT = """auth required pam_env.so
auth [default=1 ignore=ignore success=ok] pam_succeed_if.so uid >= 1000 quiet
auth [default=1 ignore=ignore success=ok] pam_localuser.so
auth sufficient pam_unix.so nullok
auth sufficient pam_sss.so forward_pass
auth required pam_deny.so
account required pam_unix.so
account sufficient pam_localuser.so
account [default=bad success=ok user_unknown=ignore] pam_sss.so
"""


@pytest.fixture(autouse=True)
def plain_stack(machine):
    """Bob is in two more groups, and John's password is locked."""
    install_pam_modules(machine, "env", "krb5", "localuser", "vendor")
    machine.add_group("ops", 3000, ["bob"])
    machine.add_group("domain admins", 3101, ["bob"])
    lock_password(machine, "john")
    machine.write(COCKPIT_PAM, PLAIN)
    machine.write(CONF, "[WebService]\nLoginTo = false\n")


@pytest.mark.parametrize(
    ("name", "stack", "refusal"),
    [
        ("bob", PLAIN, ""),
        ("john", PLAIN, "locked"),
        ("nobody-here", PLAIN, "no such account"),
        ("bob", AUTHSELECT, ""),
        ("john", AUTHSELECT, "locked"),
        (
            "bob",
            "account requisite pam_succeed_if.so user notingroup ops\n" + PLAIN,
            "user notingroup ops",
        ),
        ("bob", "account [success=1 default=ignore] pam_permit.so\naccount requisite pam_deny.so\n" + PLAIN, ""),
        (
            "bob",
            "account required pam_deny.so\naccount sufficient pam_permit.so\n" + PLAIN,
            "pam_deny.so",
        ),
        ("bob", "account requisite pam_succeed_if.so quiet user ingroup [domain admins]\n" + PLAIN, ""),
        ("bob", "account [success=die default=ignore] pam_succeed_if.so user ingroup auditors\n" + PLAIN, ""),
        ("bob", PLAIN + "session required pam_succeed_if.so uid < 9\n", "uid < 9"),
        ("john", "auth sufficient pam_krb5.so\n" + PLAIN, ""),
        ("bob", "account required pam_missing.so\n" + PLAIN, "pam_missing.so"),
        ("bob", "auth substack absent\n" + PLAIN, "absent"),
    ],
)
def test_a_refusal_names_its_cause(machine, name, stack, refusal):
    machine.write(COCKPIT_PAM, stack)
    report = report_on(machine, name)
    assert report["can_login"] == (refusal == "")
    assert bool(report["login_refusal"]) == bool(refusal)
    assert refusal in report["login_refusal"]


def test_the_list_that_decides_is_named(machine):
    machine.policy(login={"allow_groups": "ops"})
    bob = report_on(machine, "bob")
    assert (bob["login_doors"], bob["login_refusal"]) == (["password"], "")
    assert bob["login_via"] == "/etc/cockpit/allowed-groups"
    assert report_on(machine, "root")["can_login"] is False
    machine.policy(login={"allow_groups": ["ops", "platform"], "deny_users": "bob"})
    assert report_on(machine, "bob")["login_via"] == DENY_LIST


def test_kerberos_skips_a_locked_password_but_not_the_allow_lists(machine):
    machine.write("/etc/krb5.keytab", "")
    assert report_on(machine, "john")["login_doors"] == ["kerberos"]
    machine.policy(login={"allow_users": "bob"})
    assert report_on(machine, "john")["login_doors"] == []


def test_what_is_unknown_is_no_refusal(machine):
    machine.write(COCKPIT_PAM, "account required pam_vendor.so\n" + PLAIN)
    assert report_on(machine, "bob")["can_login"] is True
    assert "pam_vendor.so" in not_judged(machine, users=["bob"])
    machine.append(CONF, "[bearer]\ncommand = /opt/verify\n")
    assert report_on(machine, "john")["can_login"] is None


def test_a_handler_is_no_way_in_where_selinux_confines_cockpit(machine):
    machine.write(CONF, "[basic]\naction = none\n[bearer]\nUnixPath = /run/cockpit-access-auth/bearer\n")
    machine.write("/sys/fs/selinux/enforce", "1")
    assert report_on(machine, "bob")["can_login"] is None
    web_service = machine.fs.node("/usr/lib/cockpit/cockpit-ws")
    web_service.attributes["security.selinux"] = b"system_u:object_r:cockpit_ws_exec_t:s0"
    assert report_on(machine, "bob")["can_login"] is False
