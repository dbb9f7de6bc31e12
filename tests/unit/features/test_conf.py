"""`conf`, the cockpit_conf module and `auth_handlers`."""

import pytest

from tests.unit.simulated.flavours import on

from .support import BACKUP, CONF, UNITS, mentions, warns

THEIRS = "# Ours\n[WebService]\nLoginTitle = Old\nUrlRoot = /console\n\n[OAuth]\nURL = https://sso.example\n"
TITLE = {"WebService": {"LoginTitle": "New"}}
HANDLER = f"{UNITS}/cockpit-access-auth-bearer"
SOCKET = "cockpit-access-auth-bearer.socket"


def test_settings_are_merged_and_null_removes(machine):
    machine.write(CONF, THEIRS)
    sections = {"webservice": {"logintitle": "New", "UrlRoot": None, "Newer": {"raw": True}}, "OAuth": None}
    machine.converge("cockpit_conf", sections=sections)
    assert machine.read(CONF).strip() == "# Ours\n[WebService]\nLoginTitle = New\nNewer = true"
    assert machine.permissions(CONF) == (0o644, 0, 0)


def test_exclusive_keeps_only_what_the_policy_says(machine):
    machine.write(CONF, THEIRS)
    assert warns(machine.policy(conf_exclusive=True), "conf_exclusive")
    machine.policy(conf=TITLE, conf_exclusive=True, reauthorize={"idle_timeout": 5})
    assert machine.lines(CONF) == ["[WebService]", "LoginTitle = New", "[Session]", "IdleTimeout = 5"]


def test_a_link_to_the_file_survives(machine):
    machine.write("/etc/common/cockpit.conf", THEIRS)
    machine.symlink(CONF, "../common/cockpit.conf")
    assert machine.policy(conf=TITLE)["files"] == ["/etc/common/cockpit.conf"]
    machine.chmod("/etc/common", 0o777)
    assert "/etc/common" in machine.refusal(conf={"WebService": {"LoginTitle": "Newer"}})


def test_cockpit_restarts_only_when_it_runs_and_has_to(machine):
    assert machine.policy(conf=TITLE)["restart"] == "not_needed"
    machine.systemd.start("cockpit.service")
    process = machine.systemd.active["cockpit.service"]
    assert machine.policy(conf={"Session": {"IdleTimeout": 5}})["restart"] == "not_needed"
    result = machine.policy(conf={"WebService": {"AllowUnencrypted": False}}, restart=False)
    assert (result["restart"], machine.systemd.active["cockpit.service"]) == ("deferred", process)
    assert warns(result, "restart")
    assert machine.policy()["restart"] == "done"
    assert machine.systemd.active["cockpit.service"] != process
    assert not machine.policy()["changed"]


@on("bookworm")
def test_an_old_cockpit_gets_a_failing_command_to_enforce_login_to(machine):
    machine.policy(conf={"WebService": {"LoginTo": False}})
    assert machine.lines(CONF) == ["[WebService]", "LoginTo = false", "[Ssh-Login]", "command = /bin/false"]
    machine.policy(conf={"WebService": {"LoginTo": True}})
    assert machine.lines(CONF) == ["[WebService]", "LoginTo = true"]


@pytest.mark.parametrize(
    ("machine", "section", "line"),
    [
        ("bookworm", "WebService", "AllowMultiHost = true"),
        ("bookworm", "WebService", "LoginTo = false"),
        ("bookworm", "WebService", "Origins = https://*.example"),
        ("bookworm", "bearer", "command = /opt/verify now"),
        ("trixie", "WebService", "Origins = https://[::1]"),
        ("trixie", "WebService", "Origins = https://a.example:443"),
        ("trixie", "WebService", "AllowUnencrypted = on"),
        ("trixie", "WebService", "RequireHost = true"),
        ("trixie", "Session", 'IdleTimeout = "5"'),
        ("trixie", "Ssh-Login", "action = none"),
        ("trixie", "Ssh-Login", "connectToUnknownHosts = false"),
        ("trixie", "Log", "Fatal = criticals"),
    ],
    indirect=["machine"],
)
def test_a_setting_that_cockpit_ignores_is_warned_of(machine, section, line):
    machine.write(CONF, f"[{section}]\n{line}\n")
    assert warns(machine.policy(conf={}), section, line)


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        ({"conf": {"WebService": {"LoginTitel": "x"}}}, ["LoginTitel", "LoginTitle"]),
        ({"conf": {"WebServce": {"command": "x"}}}, ["WebServce", "WebService"]),
        ({"conf": {"WebService": {"LoginTitle": "a\n[basic]"}}}, ["LoginTitle"]),
        ({"conf": {"WebService": {"LoginTo": "perhaps"}}}, ["LoginTo", "perhaps"]),
        ({"conf": {"Session": {"Banner": "/a"}, "session": {"Banner": "/a"}}}, ["Session", "twice"]),
        ({"conf": {"basic": {"action": "none"}}}, ["basic", "allow_lockout"]),
        (
            {"conf": {"Session": {"IdleTimeout": 5}}, "reauthorize": {"idle_timeout": 6}},
            ["IdleTimeout", "idle_timeout"],
        ),
        ({"auth_handlers": {"session": {"command": BACKUP}}}, ["auth_handlers", "session"]),
        ({"auth_handlers": {"bearer": {"command": "/opt/absent"}}}, ["command", "/opt/absent"]),
        (
            {"auth_handlers": {"bearer": {"command": BACKUP}}, "conf": {"bearer": {"command": BACKUP}}},
            ["bearer.command"],
        ),
    ],
)
def test_a_bad_setting_is_refused(machine, policy, words):
    assert mentions(machine.refusal(**policy), *words)


def test_a_folder_that_cockpit_cannot_enter_is_refused(machine):
    machine.chmod("/etc/cockpit", 0o700)
    assert mentions(machine.refusal(conf=TITLE), "/etc/cockpit", "0700")


def test_a_handler_gets_a_socket_that_only_cockpit_can_reach(machine):
    machine.write(CONF, "[WebService]\nLoginTitle = Old\n")
    before = machine.snapshot()
    machine.converge(auth_handlers={"Bearer": {"command": BACKUP + " '$HOME 5%'"}})
    assert f'ExecStart=-"{BACKUP}" "$$HOME 5%%" "localhost"' in machine.lines(HANDLER + "@.service")
    socket = {"ListenStream=/run/cockpit-access-auth/bearer", "SocketGroup=cockpit-ws", "SocketMode=0660"}
    assert socket <= set(machine.lines(HANDLER + ".socket"))
    assert machine.lines(CONF)[-2:] == ["[bearer]", "UnixPath = /run/cockpit-access-auth/bearer"]
    assert SOCKET in machine.systemd.active
    machine.policy(auth_handlers={})
    assert SOCKET not in machine.systemd.active
    assert machine.changed_since(before) == []


def test_a_handler_that_cannot_start_or_that_others_can_write_is_refused(machine):
    machine.systemd.broken.add(SOCKET)
    assert SOCKET in machine.refusal(auth_handlers={"bearer": {"command": BACKUP}})
    machine.chown(BACKUP, 1002)
    assert mentions(machine.refusal(auth_handlers={"bearer": {"command": BACKUP}}), BACKUP, "1002")


@on("bullseye")
def test_a_handler_needs_a_newer_cockpit(machine):
    assert mentions(machine.refusal(auth_handlers={"bearer": {"command": BACKUP}}), "auth_handlers", "283")
