"""The login verdict, on PAM stacks in the layouts of other distributions."""

import pytest

from plugins.module_utils._access.logins import Logins
from plugins.module_utils._base.plan import File
from plugins.module_utils._host import accounts, conf_settings

from .imagined import ImaginedHost

MODULES = (
    "deny env faildelay faillock krb5 listfile localuser nologin permit shells sss succeed_if unix usertype vendor"
)
PEOPLE = {
    "/etc/passwd": "".join(
        f"{name}:x:{uid}:{uid}::/:/bin/sh\n" for name, uid in (("root", 0), ("ann", 1000), ("lee", 1001))
    ),
    "/etc/shadow": "root:$6$a:20000::::::\nann:$6$a:20000::::::\nlee:!$6$a:20000::::::\n",
    "/etc/group": "ops:x:3000:ann\ndomain admins:x:3001:ann\n",
    "/bin/sh": File("/bin/sh", b"", 0o755),
    **{f"/lib/security/pam_{name}.so": "" for name in MODULES.split()},
}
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


def login(name, stack, files=(), **policy):
    host = ImaginedHost({**PEOPLE, "/etc/pam.d/cockpit": stack, **dict(files)})
    host.apply(**policy)
    return Logins(host).of(accounts.user(host, name))


@pytest.mark.parametrize(
    ("name", "stack", "refusal"),
    [
        ("ann", PLAIN, ""),
        ("lee", PLAIN, "their password is locked or not set"),
        ("nobody-here", PLAIN, "there is no such account"),
        ("ann", AUTHSELECT, ""),
        ("lee", AUTHSELECT, "their password is locked or not set"),
        (
            "ann",
            "account requisite pam_succeed_if.so user notingroup ops\n" + PLAIN,
            "they fail the test 'user notingroup ops'",
        ),
        ("ann", "account [success=1 default=ignore] pam_permit.so\naccount requisite pam_deny.so\n" + PLAIN, ""),
        (
            "ann",
            "account required pam_deny.so\naccount sufficient pam_permit.so\n" + PLAIN,
            "pam_deny.so refuses everyone",
        ),
        ("ann", "account requisite pam_succeed_if.so quiet user ingroup [domain admins]\n" + PLAIN, ""),
        ("ann", "account [success=die default=ignore] pam_succeed_if.so user ingroup auditors\n" + PLAIN, ""),
        ("ann", PLAIN + "session required pam_succeed_if.so uid < 9\n", "they fail the test 'uid < 9'"),
        ("lee", "auth sufficient pam_krb5.so\n" + PLAIN, ""),
        ("ann", "account required pam_missing.so\n" + PLAIN, "the PAM module pam_missing.so is missing"),
        ("ann", "auth substack absent\n" + PLAIN, "the PAM file absent is missing, or includes itself"),
    ],
)
def test_stacks(name, stack, refusal):
    assert login(name, stack).refusal == refusal


def test_our_gates_name_the_list_that_decides():
    assert login("ann", PLAIN, login={"allow_groups": "ops"})[:3] == (["password"], "", "/etc/cockpit/allowed-groups")
    assert (
        login("ann", PLAIN, login={"allow_groups": "ops", "deny_users": "ann"}).via == "/etc/cockpit/disallowed-users"
    )
    assert login("root", PLAIN, login={"allow_groups": "ops"}).is_possible is False


def test_kerberos_skips_a_locked_password_but_not_the_gates():
    keytab = {"/etc/krb5.keytab": ""}
    assert login("lee", PLAIN, keytab).doors == ["kerberos"]
    assert login("lee", PLAIN, keytab, login={"allow_users": "ann"}).doors == ()


def test_what_cannot_be_told_is_no_refusal():
    unknown = login("ann", "account required pam_vendor.so\n" + PLAIN)
    assert (unknown.is_possible, "pam_vendor.so" in unknown.doubts[0]) == (True, True)
    assert login("lee", PLAIN, conf={"bearer": {"command": "/opt/verify"}}).is_possible is None


def test_a_handler_is_no_way_in_where_selinux_confines_cockpit():
    conf = "[basic]\naction = none\n[bearer]\nUnixPath = /run/cockpit-access-auth/bearer\n"
    host = ImaginedHost({"/etc/cockpit/cockpit.conf": conf, "/sys/fs/selinux/enforce": "1"})
    assert conf_settings.login_schemes(host) == ["bearer"]
    host.attributes["/usr/libexec/cockpit-ws"] = b"system_u:object_r:cockpit_ws_exec_t:s0"
    assert conf_settings.login_schemes(host) == []
