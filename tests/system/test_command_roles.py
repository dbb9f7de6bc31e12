import json
import random
import re
import shlex

import pytest

from plugins.module_utils._base.errors import PolicyError
from plugins.module_utils._features.command_roles.posix_regex import translate
from plugins.module_utils._formats.sudo_pattern import expand_posix_classes
from plugins.module_utils._programs.cockpit_task import check_call

from .support import BACKUP, CONSOLE, POLICY, effects_of, eventually, first_on, on, warnings_of

ALLOW = {"john": ["^config"], "admin": ["^config", "^summary$"], "platform": ["flush"]}
# Runs every case through the real sudo, and prints which were allowed.
ASK_SUDO = """
import json, subprocess, sys
questions = (["sudo", "-l", "-U", "john", *filter(None, case)] for case in json.load(sys.stdin))
print(json.dumps([subprocess.run(one, capture_output=True).returncode == 0 for one in questions]))
"""


def role(**fields):
    return {"command_roles": {"console": {"program": CONSOLE, "allow": ALLOW, **fields}}}


def records(host, **options):
    found = host.module("access_log_info", **options)["records"]
    return [(record["user"], record["command"], record["result"]) for record in found]


@first_on("trixie", "bookworm")
def test_john_may_config_is_refused_summary_and_that_is_on_record(host):
    host.write(
        "/etc/console_roles", "\ufeff# roles\r\nroot:root\r\nadmin:unused:alice, bob\r\nplatform:x:3003:outsider"
    )
    host.converge(**role(members_file="/etc/console_roles"))

    assert host.output(f"sudo -n {CONSOLE} config show", user="john") == "console as root: [config] [show]"
    assert not host.can("john", f"{CONSOLE} summary")
    assert host.can("bob", f"{CONSOLE} summary")
    assert not host.can("bob", f"{CONSOLE} summary all")
    assert not host.can("bob", CONSOLE)
    assert (host.can("outsider", f"{CONSOLE} queue flush now"), host.can("pat", f"{CONSOLE} flush")) == (True, False)
    host.output("logger -t sudo 'john : PWD=/ ; USER=root ; COMMAND=/forged'", user="bob")
    host.output("journalctl --sync")

    expected = [("john", f"{CONSOLE} config show", "allowed"), ("john", f"{CONSOLE} summary", "refused")]
    eventually(lambda: records(host, users="john", since="10m") == expected)
    bounded = host.module("access_log_info", users="john", limit=1)
    assert (bounded["truncated"], bounded["records"][0]["reason"]) == (True, "command not allowed")
    assert records(host, since="2099-01-01") == []

    host.converge(**role())
    assert (host.can("outsider", f"{CONSOLE} flush"), host.can("pat", f"{CONSOLE} flush")) == (False, True)
    host.converge(command_roles={})
    assert not host.can("john", f"{CONSOLE} config")


@first_on("bullseye", "sudo-rs", "trixie", "bookworm", "backports", "directory")
def test_cockpit_task_gives_the_same_answers_on_every_sudo(host):
    host.by_hand("john ALL=(ALL) NOPASSWD: ALL", "20_all")
    clean = host.snapshot()
    expect = [
        {"user": "pat", "can": [f"{CONSOLE} queue flush", "console flush"], "cannot": f"{CONSOLE} config"},
        {"user": "bob", "cannot": ["cockpit-task console flush"], "root": False},
    ]
    result = host.converge(**role(), expect=expect)

    assert f"pat gains {CONSOLE} ^(.*flush.*)$" in effects_of(result)
    assert result["gained"]["groups"]["platform"] == ["command_roles:console"]
    calls = [("john", "config 'a b'"), ("john", "summary"), ("john", "flush"), ("pat", "flush"), ("bob", "flush")]
    done = [host.run(f"cockpit-task console {arguments}", user=user) for user, arguments in calls]
    assert [one.returncode == 0 for one in done] == [True, False, False, True, False]
    assert done[0].stdout == "console as root: [config] [a b]\n"
    assert not host.can("john", f"{CONSOLE} summary")
    listed = host.output("cockpit-task", user="pat")
    assert ("cockpit-task console ARGUMENT...  (matching flush)" in listed, "config" in listed) == (True, False)
    expected = [
        (user, "refused" if one.returncode else "allowed") for (user, _words), one in zip(calls, done, strict=True)
    ]
    eventually(lambda: [(one[0], one[2]) for one in records(host, users="john,pat,bob")][:5] == expected)
    assert [one["command"] for one in host.module("access_info")["users"]["pat"]["commands"]] == [
        f"{CONSOLE} ^(.*flush.*)$"
    ]

    host.converge(command_roles={})
    assert host.snapshot() == clean


def test_where_sudo_has_patterns_a_role_does_not_need_the_program(host):
    host.output("mount --bind -o ro /usr/local /usr/local")
    assert "work only through sudo" in warnings_of(host.converge(**role()))
    assert host.can("john", f"{CONSOLE} config")


@on("trixie", "sudo-rs")
def test_a_long_command_is_one_record(host):
    host.policy(applications={"console": {"commands": f"{CONSOLE} *"}}, delegations="g1:console")
    command = f"{CONSOLE} {' '.join(map(str, range(400)))}"
    assert host.can("bob", command)
    eventually(lambda: records(host, users="bob") == [("bob", command, "allowed")])
    assert ("no refusals" in warnings_of(host.module("access_log_info"))) == (host.flavour == "sudo-rs")


def test_a_delegation_of_the_same_program_is_not_denied_by_a_role(host):
    host.policy(**POLICY, command_roles={"backup": {"program": BACKUP, "allow": {"g1": "^full$"}}})
    assert [host.can("bob", f"{BACKUP} {word}") for word in ("", "full", "other")] == [True, True, False]


def generated_pattern(dice, depth=0):
    atoms = [
        *"ab1 ,:=#-_",
        ".",
        r"\.",
        r"\$",
        r"\\",
        r"\d",
        r"\w",
        r"\s",
        r"\S",
        r"\W",
        r"\[",
        r"\^",
        "]",
        "}",
        r"\{",
        "!",
    ]
    atoms += [
        "[ab]",
        "[^a]",
        "[^#$]",
        r"[\]a-]",
        r"[\d#]",
        r"[^\s,]",
        "[ -/]",
        "[$^]",
        "[*+?]",
        r"\*",
        "[:.=]",
        r"[\\]",
    ]

    def item():
        inner = depth < 2 and dice.random() < 0.25
        atom = f"({dice.choice(['', '?:'])}{generated_pattern(dice, depth + 1)})" if inner else dice.choice(atoms)
        return atom + dice.choice(["", "", "", "", "*", "+", "?", "+?", "{2}", "{1,2}"])

    def branch():
        anchored = [dice.random() < (0.1 if depth else 0.5) for _end in "^$"]
        return "^" * anchored[0] + "".join(item() for _each in range(dice.randint(0, 3))) + "$" * anchored[1]

    return "(?i)" * (not depth and dice.random() < 0.15) + "|".join(branch() for _each in range(dice.choice([1, 1, 2])))


def is_translatable(pattern):
    try:
        return bool(pattern.strip() and translate("pattern", pattern))
    except PolicyError:
        return False


@pytest.mark.matrix
@on("trixie", "bookworm")
def test_real_sudo_agrees_with_python_on_generated_patterns(host):
    dice = random.Random(host.flavour)
    patterns = list(filter(is_translatable, (generated_pattern(dice) for _each in range(160))))
    cases = []
    for place, pattern in enumerate(patterns):
        texts = ["".join(dice.choices("aAb1 ,:=#-_.$\\[]^{}!*+é", k=dice.randint(0, 4))) for _each in range(300)]
        for wanted in (True, False):  # texts of both kinds, where there are any
            fitting = [text for text in texts if bool(re.search(pattern.encode(), text.encode())) == wanted]
            cases += [(f"/opt/p{place}", text, wanted, pattern) for text in list(dict.fromkeys(fitting))[:4]]
    host.output(f"for n in $(seq 0 {len(patterns)}); do cp {CONSOLE} /opt/p$n; done")
    host.policy(
        command_roles={f"p{n}": {"program": f"/opt/p{n}", "allow": {"john": [one]}} for n, one in enumerate(patterns)}
    )

    answers = json.loads(
        host.output(f"LC_ALL=C python3 -c {shlex.quote(ASK_SUDO)}", stdin=json.dumps([case[:2] for case in cases]))
    )

    assert len(cases) > 600
    # Unlike `sudo -l`, a real call matches in the C locale whatever the user's is.
    host.policy(command_roles={"one": {"program": CONSOLE, "allow": {"john": "^.$"}}})
    calls = (f"LC_ALL=C.UTF-8 sudo -n {CONSOLE} {letter}" for letter in "eé")
    assert [host.succeeds(call, user="john") for call in calls] == [True, False]
    assert [case for case, allowed in zip(cases, answers, strict=True) if allowed != case[2]] == []
    entries = ({"arguments": expand_posix_classes(translate("", case[3])), "command": []} for case in cases)
    assert [not check_call(entry, [case[1]])[1] for entry, case in zip(entries, cases, strict=True)] == answers
