# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Quoting for systemd's unit files."""

from typing import Sequence

UNITS = "/etc/systemd/system"


def command_line(words: Sequence[str]) -> str:
    """Quote a command for a setting such as ExecStart=, so that systemd takes each word literally."""
    program, *arguments = words
    quoted_words = [_quote(program)]
    for argument in arguments:
        # systemd expands $VARIABLE in the arguments, but not in the program's path.
        quoted_words.append(_quote(argument.replace("$", "$$")))
    return " ".join(quoted_words)


def _quote(word: str) -> str:
    """Put a word in double quotes. Escape backslashes, quotes, and the % that would start a systemd specifier."""
    escaped = word.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%")
    return f'"{escaped}"'
