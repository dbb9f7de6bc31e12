"""Values that look right, but would do harm or nothing."""

import pytest

from tests.unit.simulated.flavours import BINARY, on

from .support import BRIDGE, CONF, CONSOLE, DROPINS, mentions, warns


@pytest.fixture(autouse=True)
def tool(machine):
    machine.write("/opt/tool", BINARY, 0o755)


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
        ({"sudoers": {"x": {"content": "bob, %opps ALL=/opt/tool"}}}, "line 1: the group 'opps' is unknown"),
        ({"admins": {"users": "anne"}}, "admins.users: the user 'anne'"),
        ({"superuser": {"users": "anne"}}, "superuser.users: the user 'anne'"),
        ({"command_roles": {"c": {"program": "/opt/tool", "allow": {"anne": "a"}}}}, "'anne' is unknown"),
        ({"reauthorize": {"polkit": {"actions": "a.b", "groups": "opps"}}}, "the group 'opps' is unknown"),
    ],
)
def test_what_grants_nothing_is_warned_of_in_every_run(machine, policy, warning):
    assert warns(machine.policy(**policy), warning)
    assert warns(machine.policy(**policy), warning)


@pytest.mark.parametrize("mode", ["0077", 77])
def test_an_unambiguous_mode_is_written_as_it_is(machine, mode):
    machine.policy(sudoers={"x": {"defaults": {"umask": mode}}})
    assert machine.lines(f"{DROPINS}/x") == [f"Defaults umask={mode}"]


@pytest.mark.parametrize("mode", [0o77, 0o22, 0o27])
def test_a_mode_that_yaml_took_for_octal_is_refused(machine, mode):
    assert mentions(machine.refusal(sudoers={"x": {"defaults": {"umask": mode}}}), "umask", str(mode), "quote")


@pytest.mark.parametrize(
    ("origins", "written"),
    [("https://a:443", "https://a:443 https://a"), ("wss://a:9090", "wss://a:9090 https://a:9090")],
)
def test_origins_get_the_form_that_a_browser_sends(machine, origins, written):
    machine.write(CONF, f"[WebService]\nOrigins = {origins}\n")
    assert warns(machine.policy(conf={}), "Origins", origins)
    assert machine.policy(conf={"WebService": {"Origins": origins}})["warnings"] == []
    assert machine.read(CONF) == f"[WebService]\nOrigins = {written}\n"


@pytest.mark.parametrize("line", ["admin:bob pat", "admin:bob,pat:", "admin:bob:"])
def test_a_members_line_that_would_grant_nobody_is_refused(machine, line):
    machine.write("/etc/roles", f"empty:x:\nnames:Mary Smith\n{line}\n")
    message = machine.refusal(command_roles={"c": {"program": "/opt/tool", "members_file": "/etc/roles"}})
    assert mentions(message, "/etc/roles", "line 3")


def test_a_comment_above_our_marker_does_not_keep_a_file(machine):
    machine.policy(**application(commands="/opt/tool"))
    path = f"{DROPINS}/50_nsapi_app"
    machine.write(path, "# see ticket 7\n\n" + machine.read(path))
    assert machine.policy(applications={})["files"] == [path]
    assert not machine.exists(path)


def test_an_override_in_a_windows_code_page_is_warned_of(machine):
    machine.write("/etc/cockpit/systemd.override.json", '{"label": "Журнал"}'.encode("cp1251"))
    assert warns(machine.policy(hidden_pages="terminal"), "systemd.override.json", "UTF-8")


@on("bullseye")
def test_a_regular_expression_on_an_old_sudo_is_refused_only_where_it_denies(machine):
    alias = "Cmnd_Alias WIPE = /opt/tool ^wipe.*$\nbob ALL="
    assert warns(machine.policy(sudoers={"x": {"content": alias + "WIPE"}}), "regular expression")
    assert "regular expression" in machine.refusal(sudoers={"x": {"content": alias + "ALL, !WIPE"}})


def test_the_bridge_is_known_by_its_file_and_not_by_the_version(machine):
    """The bridge in Python tells superuser bridges apart by their label, and the one in C by their program."""
    bridges = [{"label": "One", "spawn": [CONSOLE, "1"]}, {"label": "Two", "spawn": [CONSOLE, "2"]}]
    superuser = {"users": "john", "bridges": bridges}
    assert machine.policy(superuser=superuser, check=True)["changed"]
    machine.write(BRIDGE, BINARY)
    assert mentions(machine.refusal(superuser=superuser), "bridges", "console")
