"""Values that pass, and would do harm or nothing."""

import pytest

from plugins.module_utils._base.plan import File
from plugins.module_utils._host import cockpit

from .imagined import ImaginedHost

FILES = {
    "/etc/passwd": "ann:x:1000:1000::/:/bin/sh\nlee:x:1001:1001::/:/bin/sh\n",
    "/opt/tool": File("/opt/tool", b"", 0o755),
    "/etc/polkit-1/rules.d/other": "",
}


def application(**fields):
    return {"applications": {"app": fields}}


@pytest.mark.parametrize(
    ("policy", "warning"),
    [
        (application(commands="/opt/tool, /opt/other"), "Give several as a list"),
        (application(commands="/opt/tool ^(start|stop)$"), "a command is literal"),
        (application(commands="/opt/absent"), "is not installed"),
        (application(services="tun@"), "is a template"),
        ({"sudoers": {"x": {"rules": {"users": "anne", "commands": "/opt/tool"}}}}, "rules[0].users: the user 'anne'"),
        ({"sudoers": {"x": {"content": "ann, %opps ALL=/opt/tool"}}}, "line 1: the group 'opps' is unknown"),
        ({"admins": {"users": "anne"}}, "admins.users: the user 'anne'"),
        ({"superuser": {"users": "anne"}}, "superuser.users: the user 'anne'"),
        ({"command_roles": {"c": {"program": "/opt/tool", "allow": {"anne": "a"}}}}, "'anne' is unknown"),
        ({"reauthorize": {"polkit": {"actions": "a.b", "groups": "opps"}}}, "the group 'opps' is unknown"),
    ],
)
def test_what_grants_nothing_is_warned_of_in_every_run(policy, warning):
    host = ImaginedHost(FILES)
    assert [warning in host.apply(**policy).warnings for _run in range(2)] == [True, True]


@pytest.mark.parametrize(("mode", "written"), [("0077", "0077"), (77, "77"), (0o77, None), (0o22, None), (0o27, None)])
def test_a_mode_that_yaml_took_for_octal_is_refused(mode, written):
    host, policy = ImaginedHost(), {"sudoers": {"x": {"defaults": {"umask": mode}}}}
    if written:
        host.apply(**policy)
        assert host.stored("/etc/sudoers.d/x").endswith(f"umask={written}\n")
    else:
        assert "Quote the mode" in host.refusal(**policy)


@pytest.mark.parametrize(
    ("origins", "written"),
    [("https://a:443", "https://a:443 https://a"), ("wss://a:9090", "wss://a:9090 https://a:9090")],
)
def test_origins_get_the_form_that_a_browser_sends(origins, written):
    path = "/etc/cockpit/cockpit.conf"
    host = ImaginedHost({path: f"[WebService]\nOrigins = {origins}\n"})
    assert "no session opens" in host.apply(conf={}).warnings
    assert host.apply(conf={"WebService": {"Origins": origins}}).warnings == ""
    assert host.stored(path) == f"[WebService]\nOrigins = {written}\n"


@pytest.mark.parametrize("line", ["admin:ann lee", "admin:ann,lee:", "admin:ann:"])
def test_a_members_line_that_would_grant_nobody_is_refused(line):
    host = ImaginedHost({**FILES, "/etc/roles": f"empty:x:\nnames:Mary Smith\n{line}\n"})
    assert "/etc/roles, line 3" in host.refusal(
        command_roles={"c": {"program": "/opt/tool", "members_file": "/etc/roles"}}
    )


def test_a_comment_above_our_marker_does_not_keep_a_file():
    host = ImaginedHost(FILES)
    host.apply(**application(commands="/opt/tool"))
    path = "/etc/sudoers.d/50_nsapi_app"
    host = ImaginedHost({path: "# see ticket 7\n\n" + host.stored(path)})
    assert host.apply(applications={}).paths == [path]


def test_an_override_in_a_windows_code_page_is_warned_of():
    host = ImaginedHost({"/etc/cockpit/systemd.override.json": '{"label": "Журнал"}'.encode("cp1251")})
    assert "not UTF-8" in host.apply(hidden_pages="terminal").warnings


def test_a_regular_expression_on_an_old_sudo_is_refused_only_where_it_denies():
    host = ImaginedHost(FILES, sudo="Sudo version 1.9.5p2")
    alias = "Cmnd_Alias WIPE = /opt/tool ^wipe.*$\nann ALL="
    assert "lacks regular" in host.apply(sudoers={"x": {"content": alias + "WIPE"}}).warnings
    assert "lacks regular" in host.refusal(sudoers={"x": {"content": alias + "ALL, !WIPE"}})


@pytest.mark.parametrize(("start", "expected"), [(b"\x7fELF", False), (b"#!/usr/bin/python3", True)])
def test_the_bridge_is_known_by_its_file_and_not_by_the_version(start, expected):
    host = ImaginedHost({"/usr/bin/cockpit-bridge": File("/usr/bin/cockpit-bridge", start, 0o755)}, cockpit=310)
    assert cockpit.has_python_bridge(host) == expected
