"""Enough of the sudoers grammar to follow includes and aliases and to see who is granted what.

visudo remains the judge of syntax: a line that makes no sense here is passed over.
"""

import functools
import re
from typing import Iterator, List, NamedTuple, Sequence, Tuple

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

Alias = Tuple[str, str]  # its kind and its name


class Statement(NamedTuple):
    line: int
    kind: str  # include, includedir, Defaults, rule, or the kind of alias defined: User, Runas, Host, Cmnd
    name: str = ""  # the included path, the alias defined, or the text of the settings
    who: Sequence[str] = ()  # users and %groups, as written
    commands: Sequence[str] = ()  # as written, without tags
    uses: Sequence[Alias] = ()
    runas: Sequence[str] = ()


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
            statements.extend(_statements(number - len(code) + 1, " ".join(code).strip()))
            code = []
    return statements


def unquoted(token: str) -> str:
    if len(token) > 1 and token[0] == token[-1] == '"':
        return token[1:-1]
    return re.sub(r"\\(?:x([0-9a-fA-F]{2})|(.))", lambda found: found.group(2) or chr(int(found.group(1), 16)), token)


def words(command: str) -> List[str]:
    """The words of a command as sudoers spells it, with sudoers' own escapes undone."""
    return [re.sub(r"\\([,:=# \t\\])", r"\1", word) for word in re.findall(r"(?:\\.|[^\s\\])+", command)]


def _statements(line: int, code: str) -> Iterator[Statement]:
    definition, defaults = DEFINITION.match(code), DEFAULTS.match(code)
    if definition:
        yield from _definitions(line, definition.group(1).replace("Cmd", "Cmnd"), definition.group(2))
    elif defaults:
        bound, settings = _names(defaults.group(2)) if defaults.group(1) else ([], defaults.group(2))
        yield _about(line, "Defaults", settings.strip(), BINDINGS.get(defaults.group(1), ""), bound)
    elif code:
        who, rest = _names(code)
        commands: List[str] = []
        targets: List[str] = []
        uses = _aliases("User", who)
        while rest:
            hosts, rest = _names(rest)
            found, runas, rest = _commands(rest.partition("=")[2])
            commands.extend(found)
            targets.extend(runas)
            uses.extend(_aliases("Host", hosts) + _aliases("Runas", runas) + _aliases("Cmnd", found))
        if commands:
            yield Statement(line, "rule", "", who, commands, uses, targets)


def _definitions(line: int, kind: str, rest: str) -> Iterator[Statement]:
    while "=" in rest:
        name, _equals, rest = rest.partition("=")
        if kind == "Cmnd":
            members, _runas, rest = _commands(rest)
            yield Statement(line, kind, name.strip(), commands=members, uses=_aliases(kind, members))
        else:
            listed, rest = [*NEXT_DEFINITION.split(rest, maxsplit=1), ""][:2]
            yield _about(line, kind, name.strip(), kind, _names(listed)[0])


def _about(line: int, kind: str, name: str, names_kind: str, names: Sequence[str]) -> Statement:
    """A statement that lists names of one kind."""
    who, runas = (names if names_kind == wanted else () for wanted in ("User", "Runas"))
    return Statement(line, kind, name, who=who, uses=_aliases(names_kind, names), runas=runas)


def _names(text: str) -> Tuple[List[str], str]:
    found = NAMES.match(text)
    return (re.findall(NAME, found.group(1)), text[found.end() :]) if found else ([], text)


def _commands(text: str) -> Tuple[List[str], List[str], str]:
    """A list of commands, the run-as names among them, and what follows the list's colon."""
    commands, runas = [], []
    place = 0
    while place < len(text):
        prefix = PREFIX.match(text, place)
        if prefix and not _ends_list(prefix.group()):
            runas.extend(re.findall(NAME, (prefix.group(1) or "").replace(":", ",")))
            place = prefix.end()
            continue
        command = _leading(COMMAND, text, place)
        place += len(command) + 1
        if command.strip():
            commands.append(command.strip())
        if text[place - 1 : place] == ":":
            break
    return commands, runas, text[place:].strip()


def _ends_list(prefix: str) -> bool:
    """`ALIAS :` looks like a tag, but starts the next host's list."""
    tags = r"\s*(NO)?_?(PASSWD|EXEC|SETENV|LOG_INPUT|LOG_OUTPUT|MAIL|FOLLOW|INTERCEPT)\s*:"
    return prefix.endswith(":") and not re.fullmatch(tags, prefix)


def _leading(pattern: "re.Pattern[str]", text: str, place: int = 0) -> str:
    found = pattern.match(text, place)
    return found.group() if found else ""


def _aliases(kind: str, tokens: Sequence[str]) -> List[Alias]:
    names = (token.lstrip("! ") for token in tokens)
    return [(kind, name) for name in names if ALIAS_NAME.fullmatch(name)]
