"""Which tasks and files an application may have, and how a task changes."""

import pytest

from tests.unit.simulated.mishaps import order_of_writing

from .support import DROPINS, PERMS, mentions


def application(command, pattern=None, **more):
    parameters = {"x": {"choices": pattern} if isinstance(pattern, list) else {"pattern": pattern}} if pattern else {}
    return {"applications": {"app": {"tasks": {"it": {"command": command, "parameters": parameters}}, **more}}}


@pytest.mark.parametrize(
    ("command", "pattern", "reason"),
    [
        ("/bin/sh -c 'echo {x}'", "[a-z]+", "is a shell"),
        ("/usr/bin/env {x}", "[a-z]+", "is a shell"),
        ("/usr/bin/cat {x}", ".+", "any file"),
        ("/usr/bin/cat {x}", "[a-z/]+", "any file"),
        ("/usr/bin/tail -n 9 /var/log/{x}", r"[\w./]+\.log", "any file"),
        ("/usr/bin/tail /var/www/site/shared/log/{x}", ".+", "any file"),
        ("/usr/bin/cp /srv/a {x}", "(/srv|/opt)/.*", "any file"),
        ("/usr/bin/tee /etc/{x}", "[a-z]+", "root"),
        ("/usr/bin/passwd {x}", "(?!root)[a-z]+", "any account"),
        ("/usr/bin/passwd {x}", ["kim", "root"], "root's password"),
        ("/usr/bin/apt-get install {x}", "[a-z]+", "any software"),
        ("/usr/bin/systemctl {x} nginx", ["reload", "status"], "pager"),
        ("/usr/bin/systemctl start {x}", "[a-z-]+", "root shell"),
        ("/opt/{x}", "[a-z]+", "in its program"),
        ("/opt/tool --{x}", "[a-z]+", "name an option"),
        ("/opt/tool {y}", "a", "not among its parameters"),
        ("/opt/tool", "a", "is not in the command"),
        ("/opt/tool *", None, "Use a parameter"),
        ("/opt/tool {x}", "(", "not a valid regular expression"),
        ("/opt/tool {x}", "[[:alpha:]]+", "Python lacks"),
    ],
)
def test_a_task_is_refused_by_name(machine, command, pattern, reason):
    assert mentions(machine.refusal(**application(command, pattern)), "applications.app.tasks.it", reason)


@pytest.mark.parametrize(
    ("command", "pattern"),
    [
        ("/usr/bin/tail -n {x} /var/log/syslog", "[0-9]+"),
        ("/usr/bin/tail /var/log/app/{x}", r"[a-z]+\.log"),
        ("/usr/bin/systemctl restart app-{x}", "[a-z]+"),
        ("/usr/bin/journalctl --no-pager -u {x}", ".+"),
        ("/usr/bin/docker ps --format {{.Names}} --filter name={x}", "[a-z]+"),
        ("/bin/sh /opt/scripts/{x}", "[a-z]+"),
        ("/usr/bin/systemctl restart {x}", "[a-z]{3,4}"),
        ("/usr/bin/passwd -u {x}", "guest[0-9]+"),
        ("/usr/bin/python3 /opt/tool.py {x}", ".+"),
        ("/opt/tool {x}", "(.*)*(.*)*(.*)*!"),
    ],
)
def test_a_narrow_task_passes(machine, command, pattern):
    assert "/usr/local/bin/cockpit-task" in machine.policy(**application(command, pattern), check=True)["files"]


def test_a_value_is_no_code_for_another_user_either(machine):
    assert "run as code" in machine.refusal(**application("/bin/sh -c 'ls {x}'", ".+", runas="john"))


@pytest.mark.parametrize(
    "path",
    ["/etc/sudoers.d/x", "/etc/cron.d/x", "/etc/cockpit/cockpit.conf", "/home/a/.ssh/authorized_keys", "/usr/bin/id"],
)
def test_a_file_that_gives_root_is_refused(machine, path):
    assert "allow_root_equivalent" in machine.refusal(applications={"app": {"edit": path}})


@pytest.mark.parametrize("path", ["/etc/app/*", "/etc/app/a b", "/etc/app/../shadow", "app.conf", "/etc/app/"])
def test_a_path_that_stands_for_others_is_refused(machine, path):
    assert "applications.app.edit" in machine.refusal(applications={"app": {"edit": path}})


def test_a_task_is_never_wider_than_both_policies_while_it_changes(machine):
    machine.policy(**application("/opt/tool {x}", "a"), delegations="g1:app")
    rules_while_widening = []

    def watch(_operation, path):
        if path == f"{DROPINS}/50_nsapi_app":
            rules_while_widening.extend(machine.lines(PERMS))

    machine.fs.watchers.append(watch)
    names = order_of_writing(machine, **application("/opt/tool {x}", ".+", runas="john"), delegations="platform:app")

    assert [name for name in names if "nsapi" in name] == ["55_nsapi_perms", "50_nsapi_app", "55_nsapi_perms"]
    assert rules_while_widening == []
