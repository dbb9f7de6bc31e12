# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Parse enough of the sudoers grammar to follow includes and aliases, and to see who is granted what.

Checking the syntax is left to visudo. A line that this parser does not understand is skipped.
"""

import functools
import re
from typing import Iterator, List, Mapping, NamedTuple, Sequence, Tuple

# "#include" at the very start of a line, or "@include" after any indent, or the same with "includedir". The path that
# follows is in quotes, or has its spaces escaped.
INCLUDE = re.compile(r'(?:#|[ \t]*@)(?P<kind>include(?:dir)?)[ \t]+(?P<path>"[^"\n]*"|(?:\\.|[^\s\\])+)')
# The part of a line before a comment or a continuing backslash. A "#" starts no comment if it is escaped, if it is in
# quotes, or if a number follows it, as in the user id #1000.
CODE = re.compile(r'(?:[^\\#"]+|\\(?![ \t]*$).|"[^"]*"|"|#(?=-?[0-9]))*')

ALIAS_NAME = re.compile(r"(?!ALL$)[A-Z][A-Z0-9_]*")
ALIAS_DEFINITIONS = re.compile(r"(?P<kind>User|Runas|Host|Cmnd|Cmd)_Alias\s+(?P<definitions>.*)")
# The colon between two definitions on one line, as in "A = x : B = y".
DEFINITION_SEPARATOR = re.compile(r":\s*(?=[A-Z][A-Z0-9_]*\s*=)")

# "Defaults settings", or with a binding, such as "Defaults:alice settings".
DEFAULTS = re.compile(r"Defaults(?:(?P<binding_mark>[:@>!])\s*|\s+)(?P<rest>.*)")
BINDINGS = {":": "User", "@": "Host", ">": "Runas", "!": "Cmnd"}
# One setting and the comma after it. The groups are any "!" marks, the name, the operator (=, += or -=) and the value.
SETTING = re.compile(r'\s*(!*)\s*(\w+)\s*(?:([+-]?=)\s*("(?:\\.|[^"\\])*"|(?:\\.|[^,\\])*))?\s*(?:,|$)')
# With one of these settings, sudo asks for another account's password and not the caller's.
OTHER_PASSWORD_SETTINGS = ("rootpw", "runaspw", "targetpw")

# The name of a user, group or host, after any "!" marks. It is in quotes, or has its special characters escaped.
NAME = r'(?:!\s*)*(?:"[^"]*"|(?:\\.|[^\s,="\\])+)'
NAME_LIST = re.compile(rf"\s*({NAME}(?:\s*,\s*{NAME})*)")
# A backslash escape in a name: \xHH, or a backslash before any other character.
NAME_ESCAPE = re.compile(r"\\(?:x(?P<hex>[0-9a-fA-F]{2})|(?P<character>.))")

# What can stand before a command: "(users:groups)", "TAG:", "OPTION=value" or "sha256:digest".
COMMAND_PREFIX = re.compile(r"\s*(?:\([^)]*\)|[A-Z_]+\s*:|[A-Z_]+\s*=\s*\S+|sha[0-9]+:\S+)")
TAG = re.compile(r"\s*(NO)?_?(PASSWD|EXEC|SETENV|LOG_INPUT|LOG_OUTPUT|MAIL|FOLLOW|INTERCEPT)\s*:")
# For each tag that matters here, the Defaults setting that it overrides and the value that it gives to that setting.
TAG_SETTINGS = {
    "PASSWD": ("authenticate", True),
    "NOPASSWD": ("authenticate", False),
    "EXEC": ("noexec", False),
    "NOEXEC": ("noexec", True),
    "SETENV": ("setenv", True),
    "NOSETENV": ("setenv", False),
}
# A command runs up to a comma or a colon that is neither escaped nor inside a regular expression, " ^...$".
COMMAND = re.compile(r"(?:\s\^(?:\\.|[^$\\])*\$|\\.|[^,:\\])*")
# One word of a command. An escaped space does not end it.
WORD = re.compile(r"(?:\\.|[^\s\\])+")
# A backslash before a character that is special to sudoers itself, as opposed to its wildcards.
WORD_ESCAPE = re.compile(r"\\([,:=# \t\\])")

Alias = Tuple[str, str]  # its kind and its name


class Spec(NamedTuple):
    """One command of a rule, with the hosts, targets, tags and dates that apply to it."""

    command: str = ""
    hosts: Sequence[str] = ()
    users: Sequence[str] = ("root",)  # the users to run as; if there are none, the caller
    groups: Sequence[str] = ()  # the groups to run as
    tags: Mapping[str, bool] = {}  # by the names of the Defaults settings that they override
    not_before: str = ""
    not_after: str = ""
    digests: Sequence[str] = ()


class Setting(NamedTuple):
    """One setting of a Defaults line, such as `!requiretty` or `env_keep += "LANG"`."""

    name: str
    is_on: bool  # False if it is negated
    operator: str = ""
    value: str = ""


class Statement(NamedTuple):
    """An include, a Defaults line, a rule, or the definition of one alias."""

    line: int
    kind: str  # include, includedir, Defaults, rule, or the kind of alias defined: User, Runas, Host, Cmnd
    name: str = ""  # the included path, the name of the alias, or the text of the settings
    who: Sequence[str] = ()  # users and %groups, as written
    commands: Sequence[str] = ()  # as written, without tags
    uses: Sequence[Alias] = ()  # the aliases that it refers to
    runas: Sequence[str] = ()  # the users and groups to run as
    specs: Sequence[Spec] = ()  # of a rule or a Cmnd_Alias
    names: Sequence[str] = ()  # the members of any other alias, or the names to which Defaults are bound
    binding: str = ""  # of Defaults: User, Host, Runas or Cmnd, or "" if they apply to everything
    last_line: int = 0  # later than `line` if the statement is continued; 0 for an include


@functools.lru_cache(maxsize=None)
def parse(text: str) -> Sequence[Statement]:
    """Return the statements of one sudoers file, in order. Includes are listed but not followed."""
    statements: List[Statement] = []
    code_parts: List[str] = []  # one for each row of the current line, which may be continued
    rows = [*text.split("\n"), ""]  # the extra row completes a last line that ends in a backslash
    for number, row in enumerate(rows, 1):
        if not code_parts:
            include = INCLUDE.match(row)
            if include:
                statements.append(Statement(number, include["kind"], unquoted(include["path"])))
                continue

        code = _matching_text(CODE, row)
        code_parts.append(code)
        is_continued = row.startswith("\\", len(code))
        if is_continued:
            continue

        first_number = number - len(code_parts) + 1
        for statement in _parse_line(first_number, " ".join(code_parts).strip()):
            statements.append(statement._replace(last_line=number))
        code_parts = []
    return statements


def unquoted(token: str) -> str:
    """Return a name, a path or a value without its quotes, or, if it has none, with its backslash escapes undone."""
    if len(token) > 1 and token.startswith('"') and token.endswith('"'):
        return token[1:-1]
    return NAME_ESCAPE.sub(_unescape, token)


def split_command(command: str) -> List[str]:
    """Split a sudoers command into words, and undo sudoers' own escapes. An escaped wildcard stays escaped."""
    return [WORD_ESCAPE.sub(r"\1", word) for word in WORD.findall(command)]


def parse_settings(text: str) -> List[Setting]:
    """Parse the list of settings that follows the word Defaults and its binding."""
    parsed = []
    for negation_marks, name, operator, value in SETTING.findall(text):
        is_on = len(negation_marks) % 2 == 0
        parsed.append(Setting(name, is_on, operator, unquoted(value)))
    return parsed


def is_special_name(token: str) -> bool:
    """Return True for ALL, an alias, a +netgroup or a plugin's %:group, and False for a plain user or %group."""
    _is_negated, name = split_negation(token)
    if name == "ALL" or ALIAS_NAME.fullmatch(name):
        return True
    return name.lstrip('"').startswith(("+", "%:"))


def split_negation(token: str) -> Tuple[bool, str]:
    """Return whether a name or a command is negated, and its text without the leading "!" marks. Two marks cancel."""
    text = token.lstrip("! \t")
    marks = token[: len(token) - len(text)]
    is_negated = marks.count("!") % 2 == 1
    return is_negated, text


def _parse_line(line: int, code: str) -> Iterator[Statement]:
    """Yield the statements of one complete line without comments. Only a line of aliases can have more than one."""
    aliases = ALIAS_DEFINITIONS.match(code)
    defaults = DEFAULTS.match(code)
    if aliases and aliases["kind"] in ("Cmnd", "Cmd"):
        yield from _parse_command_aliases(line, aliases["definitions"])
    elif aliases:
        yield from _parse_name_aliases(line, aliases["kind"], aliases["definitions"])
    elif defaults:
        yield _parse_defaults(line, BINDINGS.get(defaults["binding_mark"], ""), defaults["rest"])
    elif code:
        rule = _parse_rule(line, code)
        if rule.specs:
            yield rule


def _parse_command_aliases(line: int, text: str) -> Iterator[Statement]:
    """Parse "NAME = commands : NAME = commands ...", the text after Cmnd_Alias."""
    while "=" in text:
        name, _equals, text = text.partition("=")
        specs, text = _take_specs(text, hosts=())
        commands = [spec.command for spec in specs]
        yield Statement(line, "Cmnd", name.strip(), commands=commands, uses=_aliases_in("Cmnd", commands), specs=specs)


def _parse_name_aliases(line: int, kind: str, text: str) -> Iterator[Statement]:
    """Parse "NAME = names : NAME = names ...", the text after User_Alias, Runas_Alias or Host_Alias."""
    while "=" in text:
        name, _equals, text = text.partition("=")
        member_list, *later_definitions = DEFINITION_SEPARATOR.split(text, maxsplit=1)
        members, _rest = _take_names(member_list)
        yield _with_names(Statement(line, kind, name.strip()), kind, members)
        text = "".join(later_definitions)


def _parse_defaults(line: int, binding: str, text: str) -> Statement:
    """Parse the text after Defaults and its binding mark: the bound names if there is a binding, then the settings."""
    bound_names: List[str] = []
    if binding:
        bound_names, text = _take_names(text)
    return _with_names(Statement(line, "Defaults", text.strip(), binding=binding), binding, bound_names)


def _parse_rule(line: int, code: str) -> Statement:
    """Parse "users hosts = commands : hosts = commands ...". For a line that is not a rule, `specs` is empty."""
    who, text = _take_names(code)
    specs: List[Spec] = []
    while text:
        hosts, text = _take_names(text)
        _before, _equals, text = text.partition("=")
        specs_for_hosts, text = _take_specs(text, hosts)
        specs.extend(specs_for_hosts)

    commands = []
    all_hosts: List[str] = []
    all_targets: List[str] = []
    for spec in specs:
        commands.append(spec.command)
        all_hosts.extend(spec.hosts)
        all_targets.extend(spec.users)
        all_targets.extend(spec.groups)
    distinct_hosts = list(dict.fromkeys(all_hosts))
    distinct_targets = list(dict.fromkeys(all_targets))
    uses = [
        *_aliases_in("User", who),
        *_aliases_in("Host", distinct_hosts),
        *_aliases_in("Runas", distinct_targets),
        *_aliases_in("Cmnd", commands),
    ]
    return Statement(line, "rule", who=who, commands=commands, uses=uses, runas=distinct_targets, specs=specs)


def _with_names(statement: Statement, kind_of_names: str, names: Sequence[str]) -> Statement:
    """Return a copy of an alias definition or a Defaults line, with its list of names filled in.

    `names` are the alias's members, or what the Defaults are limited to, such as alice in `Defaults:alice`.
    `kind_of_names` is "User", "Runas", "Host", "Cmnd", or "" for a plain `Defaults` line, which has no names.
    The aliases among the names also go into `uses`, User names into `who`, and Runas names into `runas`.
    """
    statement = statement._replace(names=names, uses=_aliases_in(kind_of_names, names))
    if kind_of_names == "User":
        return statement._replace(who=names)
    if kind_of_names == "Runas":
        return statement._replace(runas=names)
    return statement


def _take_names(text: str) -> Tuple[List[str], str]:
    """Return the comma-separated names at the start of the text, and the rest of the text."""
    name_list = NAME_LIST.match(text)
    if not name_list:
        return [], text
    return re.findall(NAME, name_list.group(1)), text[name_list.end() :]


def _take_specs(text: str, hosts: Sequence[str]) -> Tuple[List[Spec], str]:
    """Return the comma-separated commands at the start of the text, and the text after the colon that ends them.

    The (users:groups) to run as, tags and dates carry over to the later commands of the list. A digest applies to one
    command only. With no colon, the remaining text is empty.
    """
    specs = []
    inherited = Spec(hosts=hosts)
    position = 0
    while position < len(text):
        prefix = COMMAND_PREFIX.match(text, position)
        if prefix and not _is_alias_before_colon(prefix.group()):
            inherited = _apply_prefix(inherited, prefix.group().strip())
            position = prefix.end()
            continue

        command = _matching_text(COMMAND, text, position)
        if command.strip():
            specs.append(inherited._replace(command=command.strip()))
            if inherited.digests:
                inherited = inherited._replace(digests=())
        separator_position = position + len(command)
        position = separator_position + 1
        if text.startswith(":", separator_position):
            break
    return specs, text[position:].strip()


def _apply_prefix(spec: Spec, prefix: str) -> Spec:
    """Return the spec with one prefix of a command applied, such as "(root)", "NOPASSWD:" or "sha256:...".

    Tags that are not in TAG_SETTINGS are ignored, and so are options other than NOTBEFORE and NOTAFTER.
    """
    if prefix.startswith("("):
        users, _colon, groups = prefix[1:-1].partition(":")
        return spec._replace(users=re.findall(NAME, users), groups=re.findall(NAME, groups))
    if prefix.startswith("sha"):
        return spec._replace(digests=[*spec.digests, prefix.rstrip(",")])

    name, _equals, value = prefix.rstrip(":").partition("=")
    name = name.strip()
    if name == "NOTBEFORE":
        return spec._replace(not_before=value.strip())
    if name == "NOTAFTER":
        return spec._replace(not_after=value.strip())
    if name in TAG_SETTINGS:
        setting, is_on = TAG_SETTINGS[name]
        return spec._replace(tags={**spec.tags, setting: is_on})
    return spec


def _is_alias_before_colon(prefix: str) -> bool:
    """Return True for "ALIAS :", which looks like a tag but is the last command before the next list of hosts."""
    return prefix.endswith(":") and not TAG.fullmatch(prefix)


def _aliases_in(kind: str, tokens: Sequence[str]) -> List[Alias]:
    """Return the aliases of this kind that the tokens name, whether negated or not."""
    aliases = []
    for token in tokens:
        name = token.lstrip("! ")
        if ALIAS_NAME.fullmatch(name):
            aliases.append((kind, name))
    return aliases


def _matching_text(pattern: "re.Pattern[str]", text: str, position: int = 0) -> str:
    """Return the text that the pattern matches at this position, or "" if it does not match."""
    match = pattern.match(text, position)
    if not match:
        return ""
    return match.group()


def _unescape(escape: "re.Match[str]") -> str:
    """Return the character that one match of NAME_ESCAPE stands for: that of the hex code, or the escaped one."""
    if escape["hex"]:
        return chr(int(escape["hex"], 16))
    return escape["character"]
