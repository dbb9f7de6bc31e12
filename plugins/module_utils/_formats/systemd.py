"""Words for unit files, spelled so that systemd reads them as text."""

from typing import Sequence

UNITS = "/etc/systemd/system"


def command_line(words: Sequence[str]) -> str:
    program, *arguments = (word.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%") for word in words)
    # Variables are expanded in arguments only.
    return " ".join(f'"{word}"' for word in [program, *(argument.replace("$", "$$") for argument in arguments)])
