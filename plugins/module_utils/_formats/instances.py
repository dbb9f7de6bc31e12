"""`worker@*.service`, which stands for every instance of a template."""

import re
from typing import Sequence

# No blank, glob or '..' fits. Without its type, a name has no dot, or worker@1.timer would pass for a service.
WORD = "[A-Za-z0-9_:][A-Za-z0-9_:-]*"
ANY = WORD + r"(\.[A-Za-z0-9_:-]+)*"
SAMPLE = "INSTANCE"  # about which questions are asked


def is_template(unit: str) -> bool:
    return "@*" in unit


def sample(text: str) -> str:
    return text.replace("@*", "@" + SAMPLE)


def template_of(unit: str) -> str:
    return re.sub(rf"@{ANY}(\.[a-z]+)$", r"@*\2", unit)


def expression(arguments: Sequence[str]) -> str:
    """As sudo's regular expression, since its own * would match further units too."""
    line = " ".join(arguments).replace(".", r"\.")
    return "^" + line.replace(r"@*\.", rf"@{ANY}\.").replace("@*", "@" + WORD) + "$"


def plain(written: str) -> str:
    """A command of sudoers, with such an expression turned back."""
    program, _blank, line = written.partition(" ")
    line = line[1:-1].replace("@" + ANY, "@*").replace("@" + WORD, "@*").replace(r"\.", ".")
    is_ours = re.fullmatch(r"[\w :.-]*@\*[\w .-]*", line) and written == f"{program} {expression([line])}"
    return f"{program} {line}" if is_ours else written
