"""`applications`, their tasks, and the application module."""

import json

import pytest

from tests.unit.simulated import programs
from tests.unit.simulated.flavours import on

from .support import BACKUP, CONSOLE, DROPINS, PERMS, VACUUM, mentions, sudo_allows, warns

TOOL = f"{DROPINS}/50_nsapi_tool"
ENTRIES = "/usr/local/libexec/cockpit-task"
PROGRAM = "/usr/local/bin/cockpit-task"


def delegate(machine, **application):
    return machine.policy(applications={"tool": application}, delegations={"g1": ["tool"]})


def commands_in(machine, path=TOOL):
    return [line.rstrip(", \\") for line in machine.lines(path) if line.startswith(("/", "sudoedit"))]


def test_a_command_is_allowed_exactly_as_written(machine):
    delegate(machine, commands=[BACKUP, f"{CONSOLE} show a,b", f"{CONSOLE} list *"], edit=["/etc/motd"])
    assert commands_in(machine) == [
        f'{BACKUP} ""',
        f"{CONSOLE} show a\\,b",
        f"{CONSOLE} list",
        f"{CONSOLE} list *",
        "sudoedit /etc/motd",
    ]
    assert machine.permissions(TOOL) == (0o440, 0, 0)
    allowed = [BACKUP, f"{CONSOLE} show a,b", f"{CONSOLE} list x y"]
    refused = [f"{BACKUP} --all", f"{CONSOLE} show", f"{CONSOLE} listen"]
    assert [one for one in allowed + refused if sudo_allows(machine, "bob", one)] == allowed
    assert not sudo_allows(machine, "john", BACKUP)


def test_a_service_allows_four_verbs_and_its_status_without_a_pager(machine):
    delegate(machine, services=["nginx"])
    allowed = [*(f"{verb} nginx" for verb in ("start", "stop", "restart", "reload")), "--no-pager status nginx.service"]
    refused = ["status nginx", "edit nginx", "restart ssh", "restart nginx ssh"]
    assert [one for one in allowed + refused if sudo_allows(machine, "bob", f"/usr/bin/systemctl {one}")] == allowed


def test_a_template_allows_one_instance_at_a_time(machine):
    assert warns(delegate(machine, services=["worker@*", "getty@"]), "getty@", "template")
    assert sudo_allows(machine, "bob", "/usr/bin/systemctl restart worker@a")
    assert not sudo_allows(machine, "bob", "/usr/bin/systemctl restart worker@a ssh")


@on("bullseye")
def test_an_old_sudo_serves_a_template_through_tasks(machine):
    assert warns(delegate(machine, services=["worker@*"]), "polkit")
    assert commands_in(machine) != []
    assert sorted(commands_in(machine)) == machine.listing(ENTRIES)


def test_runas_never_runs_the_command_as_root(machine):
    delegate(machine, commands=[BACKUP], runas="nobody", reauthorize=True)
    assert machine.lines(PERMS) == ["Defaults:%g1 listpw=never", "%g1 ALL=(COCKPIT_RUNAS_TOOL) PASSWD: COCKPIT_AS_TOOL"]
    assert sudo_allows(machine, "bob", BACKUP, runas="nobody")
    assert not sudo_allows(machine, "bob", BACKUP)


def test_api_dir_allows_each_executable_and_skips_a_host_that_has_none(machine):
    machine.add_program("/usr/libexec/api/sub/read", programs.answering())
    machine.write("/usr/libexec/api/notes", "")
    machine.symlink("/usr/libexec/api/shell", "/usr/bin/bash")
    delegate(machine, api_dir="/usr/libexec/api/")
    assert commands_in(machine) == ["/usr/libexec/api/sub/read"]
    machine.remove("/usr/libexec/api")
    assert delegate(machine, api_dir="/usr/libexec/api")["skipped_applications"] == ["tool"]
    assert not machine.exists(TOOL)


def test_a_task_is_allowed_only_through_its_entry(machine):
    before = machine.snapshot()
    delegate(machine, tasks={"vacuum": VACUUM})
    [path] = machine.listing(ENTRIES)
    assert commands_in(machine) == [path]
    assert machine.permissions(path) == machine.permissions(PROGRAM) == (0o755, 0, 0)
    assert machine.read(path).startswith(f"#!{PROGRAM} --entry\n")
    assert machine.read(PROGRAM).startswith("#!/usr/bin/python3 -IS\n")
    entry = json.loads("\n".join(machine.lines(path)))
    assert (entry["command"], entry["runas"]) == ([CONSOLE, "--dbname", "{name}", "{mode}"], "root")
    assert entry["parameters"] == VACUUM["parameters"]
    assert not sudo_allows(machine, "bob", f"{CONSOLE} --dbname shop --full")

    delegate(machine, tasks={"vacuum": {**VACUUM, "command": CONSOLE + " {name} {mode}"}})
    assert commands_in(machine) == machine.listing(ENTRIES) != [path]
    machine.policy(prune=True)
    assert machine.changed_since(before) == []


def test_a_task_is_refused_where_its_program_would_be_unsafe_or_would_not_run(machine):
    policy = {"applications": {"tool": {"tasks": {"vacuum": VACUUM}}}}
    machine.fail("env")
    assert PROGRAM in machine.refusal(**policy)
    machine.chmod("/usr/local/libexec", 0o777)
    assert "/usr/local/libexec" in machine.refusal(**policy)
    machine.write(PROGRAM, "someone else's")
    assert PROGRAM in machine.refusal(**policy)


def task(command=CONSOLE + " {name}", **parameter):
    return {"tasks": {"job": {"command": command, "parameters": {"name": parameter or {"pattern": "[a-z]+"}}}}}


@pytest.mark.parametrize(
    ("application", "words"),
    [
        ({"description": "Nothing"}, ["applications.tool", "commands"]),
        ({"commands": ["backup-now"]}, ["commands", "backup-now"]),
        ({"commands": [f"{CONSOLE} sh*w"]}, ["commands", "sh*w"]),
        ({"commands": ["/usr/bin/bash"]}, ["bash", "allow_root_equivalent"]),
        ({"commands": ["/usr/bin/less /var/log/syslog"]}, ["less", "allow_root_equivalent"]),
        ({"edit": ["/etc/sudoers"]}, ["/etc/sudoers", "allow_root_equivalent"]),
        ({"edit": ["/etc/a b"]}, ["edit", "/etc/a b"]),
        ({"services": ["ngin*"]}, ["services", "ngin*"]),
        ({"services": ["nginx"], "runas": "nobody"}, ["runas", "nobody"]),
        ({"commands": ["/usr/bin/bash"], "runas": "deploy"}, ["deploy", "allow_root_equivalent"]),
        (task("/usr/bin/passwd -d {name}"), ["passwd", "allow_root_equivalent"]),
        ({**task("/usr/bin/sh -c {name}"), "runas": "nobody"}, ["job", "allow_root_equivalent"]),
        (task("/usr/bin/{name}"), ["command", "{name}"]),
        (task(CONSOLE + " {name} *"), ["command", "*"]),
        (task(CONSOLE + " {name} {other}"), ["{other}"]),
        (task(CONSOLE), ["parameters.name"]),
        (task(CONSOLE + " --{name}"), ["--{name}"]),
        (task(pattern="["), ["pattern", "["]),
        (task(pattern="[[:digit:]]"), ["pattern", "[:digit:]"]),
        (task(pattern=["a-z"]), ["pattern", "a-z"]),
        (task(pattern="a", choices=["a"]), ["pattern", "choices"]),
        (task(pattern="[a-z]+", default="A1"), ["default", "A1"]),
    ],
)
def test_a_bad_application_is_refused(machine, application, words):
    assert mentions(machine.refusal(applications={"tool": application}), *words)


@pytest.mark.parametrize("names", [["public"], ["system-x"], ["a.b"], ["my-tool", "my_tool"]])
def test_a_bad_name_is_refused(machine, names):
    assert mentions(machine.refusal(applications={name: {"commands": [BACKUP]} for name in names}), *names)


@pytest.mark.parametrize(
    "weaken",
    [
        lambda machine: machine.chmod(BACKUP, 0o757),
        lambda machine: machine.chown(BACKUP, 1002),
        lambda machine: machine.write(BACKUP, "#!/bin/sh\n", 0o775, gid=3002),
        lambda machine: machine.chmod("/usr/local/sbin", 0o777),
    ],
    ids=["anyone", "owner", "group", "folder"],
)
def test_a_program_that_others_can_write_needs_allow_root_equivalent(machine, weaken):
    weaken(machine)
    assert mentions(machine.refusal("application", name="tool", commands=[BACKUP]), BACKUP, "allow_root_equivalent")
    assert machine.module("application", name="tool", commands=[BACKUP], allow_root_equivalent=True)["changed"]


def test_a_service_that_its_holder_can_rewrite_is_refused(machine):
    machine.write("/etc/systemd/system/own.service", "[Service]\nExecStart=/home/bob/job\n")
    machine.write("/home/bob/job", "#!/bin/sh\n", 0o755, uid=1002)
    message = machine.refusal(applications={"tool": {"services": ["own"]}}, delegations={"g1": ["tool"]})
    assert mentions(message, "/home/bob", "allow_root_equivalent")


def test_what_would_grant_nothing_is_warned_of(machine):
    machine.symlink("/etc/linked", "/etc/shells")
    files = ["/etc/linked", "/etc/missing/file", "/etc/nginx", "/home/pat/notes"]
    application = {"commands": ["/usr/bin/absent"], "services": ["absent"], "edit": files}
    result = machine.module("application", name="tool", check=True, allow_root_equivalent=True, **application)
    for name in ("/usr/bin/absent", "absent.service", *files):
        assert warns(result, name)


@on("bullseye", "sudo-rs")
def test_edit_is_refused_where_sudoedit_is_unsafe_or_missing(machine):
    machine.write("/usr/libexec/sudo/sudoers.so", "without the fix")
    assert mentions(machine.refusal("application", name="tool", edit=["/etc/motd"]), "/etc/motd", "sudoedit")


def test_the_policy_removes_only_its_own_applications(machine):
    machine.converge("application", name="extra", commands=[BACKUP])
    machine.policy(applications={"tool": {"commands": [CONSOLE]}})
    assert machine.policy(applications={})["files"] == [TOOL]
    assert machine.module("application", name="EXTRA", state="absent")["files"] == [f"{DROPINS}/50_nsapi_extra"]


def test_a_packages_file_is_not_replaced(machine):
    machine.by_hand(f"Cmnd_Alias NSAPI_TOOL = {BACKUP}", "50_nsapi_tool")
    machine.packaged[TOOL] = "tool-package"
    assert "tool-package" in machine.refusal("application", name="tool", commands=[CONSOLE])


def test_a_skipped_application_does_not_keep_a_later_one_from_being_narrowed(machine):
    absent = {"api_dir": "/usr/libexec/api"}
    delegate(machine, commands=[BACKUP, CONSOLE])
    machine.policy(applications={"absent": absent, "tool": {"commands": [BACKUP]}})
    assert sudo_allows(machine, "bob", BACKUP)
    assert not sudo_allows(machine, "bob", CONSOLE)


def test_an_application_that_a_package_ships_does_not_keep_a_later_one_from_being_narrowed(machine):
    machine.add_program("/usr/libexec/api/read", programs.answering())
    machine.by_hand("Cmnd_Alias NSAPI_SHIPPED = /usr/libexec/api/read", "50_nsapi_shipped")
    machine.packaged[f"{DROPINS}/50_nsapi_shipped"] = "shipped"
    delegate(machine, commands=[BACKUP, CONSOLE])
    machine.policy(applications={"shipped": {"api_dir": "/usr/libexec/api"}, "tool": {"commands": [BACKUP]}})
    assert sudo_allows(machine, "bob", BACKUP)
    assert not sudo_allows(machine, "bob", CONSOLE)


def test_runas_names_one_user_and_not_the_group_of_that_name(machine):
    machine.write("/etc/group", machine.read("/etc/group").replace("john:x:1003:", "john:x:1003:pat"))
    delegate(machine, commands=[BACKUP], runas="john")
    assert sudo_allows(machine, "bob", BACKUP, runas="john")
    assert not sudo_allows(machine, "bob", BACKUP, runas="pat")
