# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Sets of characters, and how to write one in a POSIX regular expression inside sudoers."""

import re
import string
from typing import FrozenSet

# A set holds printable ASCII characters, and may hold these two names, each of which stands for a range of bytes.
CharacterSet = FrozenSet[str]
NON_ASCII = "non-ASCII"  # every byte above ASCII
CONTROL_SPACES = "control spaces"  # tab, line feed, vertical tab, form feed and carriage return

PRINTABLE = frozenset(map(chr, range(ord(" "), ord("~") + 1)))
ANY_BUT_CONTROL = PRINTABLE | {NON_ASCII}
# These are never written inside brackets, where they have a meaning to POSIX or to sudoers that cannot be escaped. Even
# inside brackets, sudo takes two of *+?{ in a row for a repeated repeat, and then matches nothing.
UNSAFE_IN_BRACKETS = frozenset("#$\\[]^*+?{")
NEEDS_BACKSLASH = re.compile(r"([.\[\\()*+?{|^$#])")


def format_set(members: CharacterSet) -> str:
    """Return a POSIX expression that matches one byte of the set, and to which a repeat can be appended.

    Besides printable characters, the set may hold NON_ASCII and CONTROL_SPACES, which stand for ranges of bytes.
    """
    if len(members) == 1 and members <= PRINTABLE:
        (character,) = members
        return _escape(character)

    # A negated class covers the bytes above ASCII, but works only if all that it excludes is safe in brackets.
    excluded = PRINTABLE - members
    if NON_ASCII in members and CONTROL_SPACES not in members and excluded.isdisjoint(UNSAFE_IN_BRACKETS):
        return f"[^[:cntrl:]{_bracket_content(excluded)}]"

    alternatives = [_escape(character) for character in sorted(members & UNSAFE_IN_BRACKETS)]
    in_brackets = _bracket_content((members & PRINTABLE) - UNSAFE_IN_BRACKETS)
    if CONTROL_SPACES in members:
        in_brackets = "[:space:]" + in_brackets
    if in_brackets:
        alternatives.append(f"[{in_brackets}]")
    if NON_ASCII in members:
        alternatives.append("[^[:print:][:cntrl:]]")

    if len(alternatives) == 1:
        return alternatives[0]
    return "(" + "|".join(alternatives) + ")"


def _escape(character: str) -> str:
    """Return the character, with a backslash in front if it is special to POSIX expressions or to sudoers."""
    return NEEDS_BACKSLASH.sub(r"\\\1", character)


def _bracket_content(characters: CharacterSet) -> str:
    """Return the characters as they are listed between brackets.

    Only 0-9, A-Z and a-z are shortened to ranges. A hyphen goes last, where it stands for itself.
    """
    content = "".join(sorted(characters - {"-"}))
    for run in (string.digits, string.ascii_uppercase, string.ascii_lowercase):
        content = content.replace(run, f"{run[0]}-{run[-1]}")
    if "-" in characters:
        content += "-"
    return content
