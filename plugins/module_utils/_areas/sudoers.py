"""`sudoers`: any other drop-in, from rules or from hand-written text."""

import re
from typing import List

from .._base import limits, values
from .._base.errors import Refusal
from .._base.plan import File, Plan
from .._base.values import Options
from .._formats import marker, sudoers_reader
from .._formats import sudoers_writer as writer
from .._formats.text import tidy
from .._host.machine import Host
from .._host.sudo import catalog, dropins, program
from .._host.sudo.tree import DROPINS

AREA = "sudoers"
KEYS = ("rules", "content", "defaults")
RULE_KEYS = ("users", "groups", "runas", "commands", "nopasswd")


def plan(host: Host, options: Options) -> Plan:
    given = values.mapping(AREA, options[AREA])
    files = [_dropin(host, f"{AREA}.{name}", name, body, marker.POLICY) for name, body in given.items()]
    gone = dropins.leftovers(host, AREA, files, lambda name: f"{DROPINS}/{name}")
    # A denial by an alias that is not there denies nothing, so aliases come first and go last.
    files.sort(key=lambda file: not _defines_aliases(file))
    gone.sort(key=lambda file: _defines_aliases(host.file(file.path)))
    return Plan(files=[*files, *gone])


def _defines_aliases(file: File) -> bool:
    return b"_Alias" in (file.content or b"")


def plan_one(host: Host, options: Options) -> Plan:
    if options["state"] == "absent":
        return Plan(files=[File(_path(host, "name", options["name"]))])
    body = {key: options[key] for key in KEYS}
    return Plan(files=[_dropin(host, f"drop-in {options['name']}", options["name"], body, marker.MODULE)])


def _path(host: Host, where: str, value: object) -> str:
    name = values.text(where, value)
    if "." in name or name.endswith("~"):
        raise values.refused(where, name, "is a name that sudo skips. Leave out any '.' and a final '~'.")
    values.matching(
        where, name, r"[A-Za-z0-9_][A-Za-z0-9_@+~-]{0,199}", "cannot name a drop-in. Use letters, digits, '_' and '-'."
    )
    path = f"{DROPINS}/{name}"
    if catalog.is_nsapi(path) or path.startswith((dropins.SUPERUSER_FILE, dropins.ROLE_PREFIX, dropins.TIMEOUT_FILE)):
        raise values.refused(where, name, "is a name that another key of the policy writes. Choose another name.")
    dropins.claim(host, where, path)
    return path


def _dropin(host: Host, where: str, name: object, body: object, owner: str) -> File:
    path = _path(host, where, name)
    fields = values.mapping(where, body, KEYS)
    rules = values.items(f"{where}.rules", fields.get("rules"))
    if rules and not values.is_empty(fields.get("content")):
        raise Refusal(f"{where}: has both rules and content. Give one of the two.")
    if not any(fields.values()):
        raise Refusal(f"{where}: is empty. Give it rules, content or defaults.")
    text = marker.header(AREA, owner, name=path.rpartition("/")[2]) + _defaults(
        host, f"{where}.defaults", fields.get("defaults")
    )
    text += "".join(_rule(host, f"{where}.rules[{place}]", rule) for place, rule in enumerate(rules))
    return dropins.dropin(path, text + _content(host, f"{where}.content", fields.get("content")))


def _defaults(host: Host, where: str, value: object) -> str:
    if isinstance(value, dict):
        value = [_setting(where, name, setting) for name, setting in value.items()]
    spelled = [writer.spell_setting(where, values.text(where, item)) for item in values.items(where, value)]
    is_rs = program.dialect(host).is_rs
    return "".join(f"Defaults {setting}\n" for setting in spelled if not (is_rs and setting == "!requiretty"))


def _setting(where: str, name: str, value: object) -> str:
    if str(value).strip().lower() in ("true", "false", "yes", "no", "on", "off"):
        return name if values.boolean(where, value) else f"!{name}"
    return f"{name}={values.text(f'{where}.{name}', value)}"


def _rule(host: Host, where: str, rule: object) -> str:
    fields = values.mapping(where, rule, RULE_KEYS)
    who = program.spell_people(host, where, values.people(where, fields))
    commands: List[str] = []
    for command in values.items(f"{where}.commands", fields.get("commands")):
        if command == "ALL":
            commands.append("ALL")
        else:
            commands += writer.spell_command(
                where, writer.read_command(f"{where}.commands", command), program.dialect(host)
            )
    if not who or not commands:
        raise Refusal(f"{where}: grants nothing. Give it users or groups, and commands.")
    runas = _runas(host, f"{where}.runas", fields.get("runas"))
    return writer.rule(who, values.unique(commands), not values.flag(where, fields, "nopasswd"), runas)


def _runas(host: Host, where: str, value: object) -> str:
    """Users, and after a colon groups, as in sudoers itself."""

    def spell(names: str, is_group: bool) -> str:
        return ", ".join(
            "ALL" if name == "ALL" else program.spell(host, where, values.user(where, name), is_group)
            for name in values.texts(where, names)
        )

    users, colon, groups = ",".join(values.texts(where, value) or ["root"]).partition(":")
    return spell(users, is_group=False) + colon + spell(groups, is_group=True)


def _content(host: Host, where: str, value: object) -> str:
    if values.is_empty(value):
        return ""
    if not isinstance(value, str) or len(value) > limits.CONTENT_CHARACTERS:
        raise values.refused(
            where, value, f"is not text of at most {limits.CONTENT_CHARACTERS} characters. Give a string."
        )
    text = tidy(value).rstrip() + "\n"
    if values.CONTROL.search(text.replace("\n", "").replace("\t", "")):
        raise values.refused(where, value, "holds a control character. Remove it.")
    dialect = program.dialect(host)
    for statement in sudoers_reader.parse(text) if dialect.is_rs else ():
        lack = _misread_by_rs(statement, dialect)
        if lack:
            cure = f"{dialect} lacks {lack}, and would read the line differently. Use rules instead, or rewrite it."
            raise Refusal(f"{where}, line {statement.line}: {cure}")
    return text


def _misread_by_rs(statement: sudoers_reader.Statement, dialect: writer.Dialect) -> str:
    """Its visudo passes these, and then a grant goes to someone else or a denial denies nothing."""
    if any(re.search(r'"[^"]*[^A-Za-z0-9_.%\\"-][^"]*"', name) for name in [*statement.who, *statement.runas]):
        return "quoted names with blanks or punctuation"
    for command in statement.commands:
        arguments = re.findall(r"(?:\\.|[^\s\\])+", command)[1:]
        if arguments[-1:] == ["*"] and dialect.version >= (0, 2, 13):
            arguments.pop()
        if any(re.search(r"^\^|[*?\[]", word) for word in arguments):
            return "wildcards and regular expressions in arguments"
        if any(re.search(r"\\[\s\\]", word) for word in arguments):
            return "escaped blanks and backslashes in arguments"
    return ""
