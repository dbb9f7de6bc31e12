"""What cockpit-task makes of values, and what the safety net makes of tasks."""

import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from plugins.module_utils._audit import calls
from plugins.module_utils._formats import instances
from plugins.module_utils._host import tasks
from plugins.module_utils._programs.cockpit_task import command_of

from .imagined import ImaginedHost

HOSTILE = st.lists(st.sampled_from([*"ab -=;'\"\\\n{}é\udc80", "{a}", "{b}", "$(id)", "--x"]), max_size=5).map("".join)
VALUES = st.one_of(HOSTILE, st.text(max_size=8))
WORDS = st.lists(st.sampled_from(["{a}", "{b}", "x", "-o=", " ", "{}"]), min_size=1, max_size=3).map("".join)
PATTERNS = st.sampled_from([".*", "[^/]*", "[a-z-]+", "a|b", "(?m)^a$", r"\S+", "a?"])


def application(command, pattern=None, **more):
    parameters = {"x": {"choices": pattern} if isinstance(pattern, list) else {"pattern": pattern}} if pattern else {}
    return {"applications": {"app": {"tasks": {"it": {"command": command, "parameters": parameters}}, **more}}}


@given(st.lists(WORDS, max_size=4), PATTERNS, VALUES, VALUES)
def test_no_value_adds_an_argument_an_option_or_a_command(words, pattern, a, b):
    entry = {"name": "t", "command": ["/bin/tool", *words], "parameters": {one: {"pattern": pattern} for one in "ab"}}

    found, problems = command_of(entry, [f"a={a}", f"b={b}"])

    assert bool(found) != bool(problems)
    if found:
        assert found == ["/bin/tool", *(word.replace("{}", "{{}}").format(a=a, b=b) for word in words)]
        assert [one.startswith("-") for one in found[1:]] == [word.startswith("-") for word in words]
        assert all(re.fullmatch(pattern, one) and "\n" not in one for one in (a, b))
        assert tasks.can_run(entry, found)


@given(st.lists(st.one_of(VALUES, VALUES.map("mode={}".format), st.just("mode=--full")), max_size=3))
def test_only_the_choices_get_through(arguments):
    parameter = {"choices": ["--full", "a b"], "default": "a b"}
    found, _problems = command_of(
        {"name": "t", "command": ["/t", "{mode}"], "parameters": {"mode": parameter}}, arguments
    )
    allowed = {(): "a b", ("mode=a b",): "a b", ("mode=--full",): "--full"}.get(tuple(arguments))
    assert found == (["/t", allowed] if allowed else [])


@given(st.text("aZ1.:@*/ -\\", max_size=6))
def test_sudo_and_polkit_take_the_same_instances(instance):
    unit = f"worker@{instance}.service"
    by_sudo = re.fullmatch(instances.expression(["stop", "worker@*.service"]), f"stop {unit}")
    assert bool(by_sudo) == (instance != "*" and instances.template_of(unit) == "worker@*.service")
    assert not by_sudo or not re.search(r"[*/ @\\]|\.\.|^-", instance)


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
        ("/opt/tool {x}", "(", "no regular expression"),
        ("/opt/tool {x}", "[[:alpha:]]+", "Python lacks"),
    ],
)
def test_a_task_is_refused_by_name(command, pattern, reason):
    said = ImaginedHost().refusal(**application(command, pattern))
    assert ("applications.app.tasks.it" in said, reason in said) == (True, True), said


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
def test_a_narrow_task_passes(command, pattern):
    assert "/usr/local/bin/cockpit-task" in ImaginedHost().apply(**application(command, pattern)).paths


def test_a_value_is_no_code_for_another_user_either():
    assert "run as code" in ImaginedHost().refusal(**application("/bin/sh -c 'ls {x}'", ".+", runas="kim"))


@pytest.mark.parametrize(
    "path",
    ["/etc/sudoers.d/x", "/etc/cron.d/x", "/etc/cockpit/cockpit.conf", "/home/a/.ssh/authorized_keys", "/usr/bin/id"],
)
def test_a_file_that_gives_root_is_refused(path):
    assert "amounts to root" in ImaginedHost().refusal(applications={"app": {"edit": path}})


@pytest.mark.parametrize("path", ["/etc/app/*", "/etc/app/a b", "/etc/app/../shadow", "app.conf", "/etc/app/"])
def test_a_path_that_stands_for_others_is_refused(path):
    assert "applications.app.edit" in ImaginedHost().refusal(applications={"app": {"edit": path}})


def test_a_task_is_never_wider_than_both_policies_while_it_changes():
    host = ImaginedHost({"/etc/group": "old:x:1:\nnew:x:2:\n"})
    host.apply(**application("/opt/tool {x}", "a"), delegations="old:app")

    steps = host.apply(**application("/opt/tool {x}", ".+", runas="kim"), delegations="new:app").written

    assert [step.after.path.rpartition("/")[2][:8] for step in steps if "sudoers" in step.after.path] == [
        "55_nsapi",
        "50_nsapi",
        "55_nsapi",
    ]
    assert b"ALL=" not in steps[0].after.content


def test_each_call_is_one_record():
    def task(time, result, uid):
        fields = {"user": "kim", "result": result, "command": "c", "reason": "", "runas": "db", "program": entry}
        return calls.Message(time, json.dumps(fields), "cockpit-task", "", uid)

    entry = "/usr/local/libexec/cockpit-task/a.b.0123456789ab"
    host = ImaginedHost({"/etc/passwd": "kim:x:1:1:::\ndb:x:2:2:::\nlee:x:3:3:::\n"})
    by_sudo = calls.Message(5000, f"kim : PWD=/ ; USER=db ; COMMAND={entry} x=1", "sudo", "", 0)
    junk = [calls.Message(9, text, "cockpit-task", "", 1) for text in ("{", "[]", "1", '{"user": 1}')]
    oldest_first = [task(1, "asked", 1), *junk, by_sudo, task(5000, "refused", 2), task(5001, "allowed", 3)]

    found = calls.records(host, reversed(oldest_first), sudo_is_silent=False)

    assert [(one["result"], bool(one["reason"])) for one in found] == [("refused", False), ("refused", True)]
