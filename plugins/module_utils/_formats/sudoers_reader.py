"""Enough of the sudoers grammar to follow includes and aliases and to see who is granted what.

visudo remains the judge of syntax: a line that makes no sense here is passed over.
"""

import functools
import re
from typing import Iterator, List, Mapping, NamedTuple, Sequence, Tuple

INCLUDE = re.compile(r'(?:#|[ \t]*@)(include(?:dir)?)[ \t]+("[^"\n]*"|(?:\\.|[^\s\\])+)')
CODE = re.compile(r'(?:[^\\#"]+|\\(?![ \t]*$).|"[^"]*"|"|#(?=-?[0-9]))*')
ALIAS_NAME = re.compile(r"(?!ALL$)[A-Z][A-Z0-9_]*")
DEFINITION = re.compile(r"(User|Runas|Host|Cmnd|Cmd)_Alias\s+(.*)")
NEXT_DEFINITION = re.compile(r":\s*(?=[A-Z][A-Z0-9_]*\s*=)")
DEFAULTS = re.compile(r"Defaults(?:([:@>!])\s*|\s+)(.*)")
NAME = r'(?:!\s*)*(?:"[^"]*"|(?:\\.|[^\s,="\\])+)'
NAMES = re.compile(rf"\s*({NAME}(?:\s*,\s*{NAME})*)")
PREFIX = re.compile(r"\s*(?:\(([^)]*)\)|[A-Z_]+\s*:|[A-Z_]+\s*=\s*\S+|sha[0-9]+:\S+)")
COMMAND = re.compile(r"(?:\s\^(?:\\.|[^$\\])*\$|\\.|[^,:\\])*")
BINDINGS = {":": "User", "@": "Host", ">": "Runas", "!": "Cmnd"}

SETTING = re.compile(r'\s*(!*)\s*(\w+)\s*(?:([+-]?=)\s*("(?:\\.|[^"\\])*"|(?:\\.|[^,\\])*))?\s*(?:,|$)')
# The Defaults setting that each tag overrides.
TAGS = {"PASSWD": ("authenticate", True), "EXEC": ("noexec", False), "SETENV": ("setenv", True)}
OTHER_PASSWORDS = ("rootpw", "runaspw", "targetpw")  # with one of these, sudo wants someone else's

Alias = Tuple[str, str]  # its kind and its name


class Spec(NamedTuple):
    """One command of a rule, with all that it inherits from those before it."""

    command: str = ""
    hosts: Sequence[str] = ()
    users: Sequence[str] = ("root",)  # to run as; none means oneself
    groups: Sequence[str] = ()
    tags: Mapping[str, bool] = {}
    not_before: str = ""
    not_after: str = ""
    digests: Sequence[str] = ()


class Setting(NamedTuple):
    name: str
    is_on: bool
    operator: str = ""
    value: str = ""


class Statement(NamedTuple):
    line: int
    kind: str  # include, includedir, Defaults, rule, or the kind of alias defined: User, Runas, Host, Cmnd
    name: str = ""  # the included path, the alias defined, or the text of the settings
    who: Sequence[str] = ()  # users and %groups, as written
    commands: Sequence[str] = ()  # as written, without tags
    uses: Sequence[Alias] = ()
    runas: Sequence[str] = ()
    specs: Sequence[Spec] = ()  # of a rule or a Cmnd_Alias
    names: Sequence[str] = ()  # what any other alias stands for, or what Defaults are bound to
    binding: str = ""  # of Defaults: User, Host, Runas or Cmnd
    last_line: int = 0


@functools.lru_cache(maxsize=None)
def parse(text: str) -> Sequence[Statement]:
    statements: List[Statement] = []
    code: List[str] = []
    for number, row in enumerate([*text.split("\n"), ""], 1):
        include = None if code else INCLUDE.match(row)
        if include:
            statements.append(Statement(number, include.group(1), unquoted(include.group(2))))
            continue
        code.append(_leading(CODE, row))
        if not row[len(code[-1]) :].startswith("\\"):
            found = _statements(number - len(code) + 1, " ".join(code).strip())
            statements.extend(statement._replace(last_line=number) for statement in found)
            code = []
    return statements


def unquoted(token: str) -> str:
    if len(token) > 1 and token[0] == token[-1] == '"':
        return token[1:-1]
    return re.sub(r"\\(?:x([0-9a-fA-F]{2})|(.))", lambda found: found.group(2) or chr(int(found.group(1), 16)), token)


def words(command: str) -> List[str]:
    """The words of a command as sudoers spells it, with sudoers' own escapes undone."""
    return [re.sub(r"\\([,:=# \t\\])", r"\1", word) for word in re.findall(r"(?:\\.|[^\s\\])+", command)]


def settings(text: str) -> List[Setting]:
    """What follows the word Defaults and its binding."""
    found = SETTING.findall(text)
    return [Setting(name, len(marks) % 2 == 0, operator, unquoted(value)) for marks, name, operator, value in found]


def is_special(token: str) -> bool:
    """Whether it is no plain user or %group: ALL, an alias, a netgroup, or a group that a plugin knows."""
    name = negation(token)[1]
    return name == "ALL" or bool(ALIAS_NAME.fullmatch(name)) or name.lstrip('"').startswith(("+", "%:"))


def negation(token: str) -> Tuple[bool, str]:
    """Whether a name or a command is negated, and what it is without its marks."""
    bare = token.lstrip("! \t")
    return token.count("!", 0, len(token) - len(bare)) % 2 == 1, bare


def _statements(line: int, code: str) -> Iterator[Statement]:
    definition, defaults = DEFINITION.match(code), DEFAULTS.match(code)
    if definition:
        yield from _definitions(line, definition.group(1).replace("Cmd", "Cmnd"), definition.group(2))
    elif defaults:
        binding = BINDINGS.get(defaults.group(1), "")
        bound, rest = _names(defaults.group(2)) if binding else ([], defaults.group(2))
        yield _about(line, "Defaults", rest.strip(), binding, bound)._replace(binding=binding)
    elif code:
        who, rest = _names(code)
        specs: List[Spec] = []
        while rest:
            hosts, rest = _names(rest)
            found, rest = _specs(rest.partition("=")[2], hosts)
            specs += found
        commands = [spec.command for spec in specs]
        targets = list(dict.fromkeys(name for spec in specs for name in (*spec.users, *spec.groups)))
        hosts = list(dict.fromkeys(name for spec in specs for name in spec.hosts))
        uses = _aliases("User", who) + _aliases("Host", hosts) + _aliases("Runas", targets) + _aliases("Cmnd", commands)
        if specs:
            yield Statement(line, "rule", "", who, commands, uses, targets, specs)


def _definitions(line: int, kind: str, rest: str) -> Iterator[Statement]:
    while "=" in rest:
        name, _equals, rest = rest.partition("=")
        if kind == "Cmnd":
            specs, rest = _specs(rest, ())
            members = [spec.command for spec in specs]
            yield Statement(line, kind, name.strip(), commands=members, uses=_aliases(kind, members), specs=specs)
        else:
            listed, rest = [*NEXT_DEFINITION.split(rest, maxsplit=1), ""][:2]
            yield _about(line, kind, name.strip(), kind, _names(listed)[0])


def _about(line: int, kind: str, name: str, names_kind: str, names: Sequence[str]) -> Statement:
    """A statement that lists names of one kind."""
    who, runas = (names if names_kind == wanted else () for wanted in ("User", "Runas"))
    return Statement(line, kind, name, who=who, uses=_aliases(names_kind, names), runas=runas, names=names)


def _names(text: str) -> Tuple[List[str], str]:
    found = NAMES.match(text)
    return (re.findall(NAME, found.group(1)), text[found.end() :]) if found else ([], text)


def _specs(text: str, hosts: Sequence[str]) -> Tuple[List[Spec], str]:
    """A list of commands, and what follows the list's colon."""
    specs = []
    inherited, place = Spec(hosts=hosts), 0
    while place < len(text):
        prefix = PREFIX.match(text, place)
        if prefix and not _ends_list(prefix.group()):
            inherited, place = _with_prefix(inherited, prefix.group().strip()), prefix.end()
            continue
        command = _leading(COMMAND, text, place)
        place += len(command) + 1
        if command.strip():
            specs.append(Spec(command.strip(), *inherited[1:]))
            inherited = inherited._replace(digests=()) if inherited.digests else inherited
        if text[place - 1 : place] == ":":
            break
    return specs, text[place:].strip()


def _with_prefix(spec: Spec, prefix: str) -> Spec:
    if prefix.startswith("("):
        users, _colon, groups = prefix[1:-1].partition(":")
        return spec._replace(users=re.findall(NAME, users), groups=re.findall(NAME, groups))
    if prefix.startswith("sha"):
        return spec._replace(digests=[*spec.digests, prefix.rstrip(",")])
    name, _equals, value = (part.strip() for part in prefix.rstrip(":").partition("="))
    if name in ("NOTBEFORE", "NOTAFTER"):
        return spec._replace(not_before=value) if name == "NOTBEFORE" else spec._replace(not_after=value)
    setting, meaning = TAGS.get(name[2:] if name.startswith("NO") else name, ("", False))
    return spec._replace(tags={**spec.tags, setting: meaning != name.startswith("NO")}) if setting else spec


def _ends_list(prefix: str) -> bool:
    """`ALIAS :` looks like a tag, but starts the next host's list."""
    tags = r"\s*(NO)?_?(PASSWD|EXEC|SETENV|LOG_INPUT|LOG_OUTPUT|MAIL|FOLLOW|INTERCEPT)\s*:"
    return prefix.endswith(":") and not re.fullmatch(tags, prefix)


def _leading(pattern: "re.Pattern[str]", text: str, place: int = 0) -> str:
    found = pattern.match(text, place)
    return found.group() if found else ""


def _aliases(kind: str, tokens: Sequence[str]) -> List[Alias]:
    names = (token.lstrip("! ") for token in tokens if "/" not in token)
    return [(kind, name) for name in names if ALIAS_NAME.fullmatch(name)]
