"""Names, commands and settings, spelled so that sudoers reads them as text and never as syntax."""

import re
import shlex
from typing import List, NamedTuple, Sequence, Tuple

from .._base import values

PLAIN_NAME = re.compile(r"(?!sudoedit$|sha[0-9]+$|list$)[a-z_][a-z0-9_.-]*")
UNQUOTABLE = re.compile(r'["\x00-\x1f]|\\$')  # a directory may have such a name
SETTING = re.compile(r"(!?)\s*([a-z_]+)(?:\s*([+-]?=)\s*(.*))?")


class Dialect(NamedTuple):
    is_rs: bool
    version: Tuple[int, ...]

    @property
    def lacks_askpass(self) -> bool:
        return self.is_rs and self.version < (0, 2, 11)

    @property
    def has_expressions(self) -> bool:
        return not self.is_rs and self.version >= (1, 9, 10)

    @property
    def has_open_ends(self) -> bool:
        """Whether a last `*` stands for any further arguments."""
        return not self.is_rs or self.version >= (0, 2, 13)

    def __str__(self) -> str:
        return ("sudo-rs " if self.is_rs else "sudo ") + ".".join(map(str, self.version))


class Command(NamedTuple):
    words: Sequence[str]
    open_ended: bool = False  # any further arguments may follow
    where: str = ""  # its place in the policy
    runas: str = ""  # empty for root

    def __str__(self) -> str:
        return " ".join([*map(shlex.quote, self.words), *(["*"] if self.open_ended else [])])


def read_command(where: str, value: object) -> Command:
    words = values.command_line(where, value)
    open_ended = len(words) > 1 and values.text(where, value).endswith(" *") and words[-1] == "*"
    return literal(where, words[:-1] if open_ended else words, open_ended)


def literal(where: str, words: Sequence[str], open_ended: bool = False) -> Command:
    command = Command(words, open_ended, where)
    joined = " ".join(words)
    if re.search(r"[*?\[]", joined):
        raise values.refused(
            where, str(command), "holds a wildcard. Only a last, lone * is allowed: list each command."
        )
    if "\\" in words[0] or values.CONTROL.search(joined):
        raise values.refused(where, str(command), "has a path that sudoers cannot spell. Rename the program.")
    if any(word in ("", '""') or word != word.strip() for word in words):
        raise values.refused(where, str(command), "has an empty or padded word, which sudo cannot match. Use a script.")
    return command


def spell_command(command: Command, dialect: Dialect) -> List[str]:
    """The sudoers commands that together allow just this."""
    where = command.where
    program, *arguments = (_escaped(word, dialect) for word in command.words)
    if dialect.is_rs and any(re.search(r"\s", word) for word in command.words):
        raise values.refused(where, str(command), f"has a blank inside a word, which {dialect} lacks. Use a script.")
    if not arguments:
        return [program if command.open_ended else program + ' ""']
    if arguments[0].startswith("^") and not dialect.is_rs:
        # Or it would start a regular expression, today or after an upgrade. An older sudo rejects the short form.
        arguments[0] = "\\" * (1 if dialect.has_expressions else 2) + arguments[0]
    exact = " ".join([program, *arguments])
    if not command.open_ended:
        return [exact]
    if not dialect.has_open_ends:
        cure = f"ends in *, but {dialect} lacks argument wildcards. List each command, or use sudo-rs 0.2.13 or later."
        raise values.refused(where, str(command), cure)
    return [exact, exact + " *"]


def spell_name(name: str, prefix: str = "") -> str:
    """Quotes go around the whole token, the % included, and backslashes inside them stay single."""
    return prefix + name if PLAIN_NAME.fullmatch(name) else f'"{prefix}{name}"'


def spell_setting(where: str, setting: str) -> str:
    found = SETTING.fullmatch(setting)
    if not found or (found.group(1) and found.group(3)):
        raise values.refused(where, setting, "is not one setting. Write name, !name or name=value.")
    negation, name, operator, value = found.groups()
    if not operator:
        return negation + name
    if len(value) > 1 and value[0] == value[-1] == '"':
        value = value[1:-1]
    if re.search(r'["\\]', value):
        raise values.refused(where, setting, "holds a quote or a backslash. Write it under 'content' instead.")
    return name + operator + (value if re.fullmatch(r"[A-Za-z0-9_.-]+", value) else f'"{value}"')


def rule(
    who: Sequence[str],
    commands: Sequence[str],
    password: bool,
    runas: str = "",
    not_after: str = "",
    hosts: Sequence[str] = (),
    tags: Sequence[str] = (),
) -> str:
    target = (f"({runas}) " if runas else "") + (f"NOTAFTER={not_after} " if not_after else "")
    tagged = ": ".join([*tags, "PASSWD" if password else "NOPASSWD", ", ".join(commands)])
    return f"{', '.join(who)} {', '.join(hosts or ['ALL'])}={target}{tagged}\n"


def alias(name: str, commands: Sequence[str]) -> str:
    return f"Cmnd_Alias {name} = \\\n    " + ", \\\n    ".join(commands) + "\n"


def no_tty_needed(command: str, dialect: Dialect) -> str:
    """sudo-rs never asks for a terminal, and rejects the setting."""
    return "" if dialect.is_rs else f"Defaults!{command} !requiretty\n"


def _escaped(word: str, dialect: Dialect) -> str:
    word = word.replace("\\", "\\" * (2 if dialect.is_rs else 4))
    return re.sub(r"([,:=# ])", r"\\\1", word)
