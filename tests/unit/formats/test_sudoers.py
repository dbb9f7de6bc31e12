"""Reading sudoers, and writing it so that the real sudo takes no name, argument or value for syntax."""

import contextlib
import json
import re
import shlex
import subprocess

from hypothesis import given, reject
from hypothesis import strategies as st

from plugins.module_utils._base import values
from plugins.module_utils._base.errors import PolicyError
from plugins.module_utils._catalog import catalog
from plugins.module_utils._formats import sudo_dialect, sudoers_reader, sudoers_writer
from plugins.module_utils._formats.sudoers_writer import Command, parse_command
from plugins.module_utils._host.sudo import tree
from tests.programs import require_program


def test_the_reader_follows_the_grammar():
    text = """
    Cmnd_Alias A = /bin/a x\\,y, \\
        /bin/b ^(c{1,2}|d:e)$ : B = A # C = /bin/c
    Defaults:OPS,"%a b" !lecture
    #1000, !"%a b" web1, HOSTS = (root : TARGETS) CWD=/tmp NOPASSWD:SETENV: !B, sha256:00ff /bin/d : web2 = ALL
#includedir /etc/more\\ rules
    """
    first, second, defaults, grant, include = sudoers_reader.parse(text)
    assert (first.name, first.commands, second.uses) == (
        "A",
        ["/bin/a x\\,y", "/bin/b ^(c{1,2}|d:e)$"],
        [("Cmnd", "A")],
    )
    assert (defaults.name, defaults.uses) == ("!lecture", [("User", "OPS")])
    assert (grant.who, grant.commands) == (["#1000", '!"%a b"'], ["!B", "/bin/d", "ALL"])
    assert grant.uses == [("Host", "HOSTS"), ("Runas", "TARGETS"), ("Cmnd", "B")]
    assert (include.kind, include.name, include.line) == ("includedir", "/etc/more rules", 6)


def test_several_aliases_on_one_line():
    assert [(one.name, one.who) for one in sudoers_reader.parse("User_Alias A = a, %:b:B = c")] == [
        ("A", ["a", "%:b"]),
        ("B", ["c"]),
    ]


def as_sudo_parses(text):
    cvtsudoers = require_program("cvtsudoers")
    judged = subprocess.run([cvtsudoers, "-f", "json"], input=text.encode(), capture_output=True, check=False)
    assert judged.returncode == 0, (text, judged.stderr)
    return json.loads(judged.stdout)


FRAGMENTS = [*"ab1 ,:=#!\\\"'()%@+^$.-/\n\t;é", "ALL", "Defaults", "NOPASSWD:", "sudoedit", "#include ", "\\x20"]
TEXT = st.lists(st.sampled_from(FRAGMENTS), min_size=1, max_size=5).map("".join)


@contextlib.contextmanager
def skipping_refused():
    """Discard an example that the options refuse, since it never reaches a file."""
    try:
        yield
    except PolicyError:
        reject()


@given(TEXT, st.sampled_from(["users", "groups"]))
def test_no_name_adds_a_rule_or_names_someone_else(name, kind):
    with skipping_refused():
        if kind == "users":
            who = sudoers_writer.quote_name(values.user("users", name))
        else:
            who = sudoers_writer.quote_name(values.group("groups", name), "%")
    text = sudoers_writer.format_rule([who], ["/opt/x"], password=True)
    (spec,) = as_sudo_parses(text).pop("User_Specs")
    meant = name.strip().removeprefix("%")
    assert spec["User_List"] == [{"username" if kind == "users" else "usergroup": meant}]
    assert [sudoers_reader.unquoted(who) for who in sudoers_reader.parse(text)[0].who] == [
        "%" * (kind == "groups") + meant
    ]


@given(st.lists(TEXT, min_size=1, max_size=3))
def test_no_argument_adds_a_command_or_a_line(arguments):
    with skipping_refused():
        given_command = parse_command("commands", shlex.join(["/opt/x", *arguments]))
        commands = sudoers_writer.format_command(given_command, sudo_dialect.for_sudo((1, 9, 16)))
    text = sudoers_writer.format_rule(["a"], commands, password=True)
    parsed = as_sudo_parses(text)
    (spec,) = parsed["User_Specs"]
    ((command,),) = (one["Commands"] for one in spec["Cmnd_Specs"])
    assert list(parsed) == ["User_Specs"]
    # What remains escaped is for fnmatch, with which sudo compares.
    assert re.sub(r"\\(.)", r"\1", command["command"]) == " ".join(["/opt/x", *arguments])
    (read,) = sudoers_reader.parse(text)[0].commands
    assert catalog.parse_command(read) == Command(["/opt/x", *arguments])


@given(TEXT)
def test_no_setting_adds_another(value):
    with skipping_refused():
        setting = sudoers_writer.format_setting("defaults", "passprompt=" + values.text("defaults", "x" + value))
    parsed = as_sudo_parses(f"Defaults {setting}\n")
    assert parsed == {"Defaults": [{"Options": [{"passprompt": ("x" + value).strip()}]}]}


def test_a_rule_with_long_lists_takes_short_lines_that_give_everyone_everything_in_order():
    users = [f"user{number}" for number in range(128)]
    commands = [f"/opt/x{number}" for number in range(255)]

    rules = sudoers_reader.parse(sudoers_writer.format_rule(users, commands, password=True))

    assert max(max(len(rule.who), len(rule.commands)) for rule in rules) == 127
    for user in users:
        assert [command for rule in rules if user in rule.who for command in rule.commands] == commands


def test_a_long_alias_is_written_in_parts_only_for_sudo_rs():
    commands = [f"/opt/x{number}" for number in range(127 * 127 + 1)]

    whole = sudoers_writer.format_alias("NSAPI_X", commands, sudo_dialect.for_sudo((1, 9, 16)))
    in_parts = sudoers_writer.format_alias("NSAPI_X", commands, sudo_dialect.for_sudo_rs((0, 2, 5)))

    assert len(sudoers_reader.parse(whole)) == 1
    aliases = {("Cmnd", alias.name): ("path", alias) for alias in sudoers_reader.parse(in_parts)}
    assert max(len(alias.commands) for _path, alias in aliases.values()) == 127
    assert list(tree.expand_command_alias(aliases, "NSAPI_X")) == commands
