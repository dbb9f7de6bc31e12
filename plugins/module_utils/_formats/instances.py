# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Unit names such as `worker@*.service`, which in a policy stand for every instance of a systemd template."""

import re
from typing import Sequence

# Regular expressions for an instance's name. They are written into sudoers and polkit rules, so they must not change.
# Neither matches a space, a wildcard or "..".
INSTANCE_NAME_WITHOUT_DOTS = "[A-Za-z0-9_:][A-Za-z0-9_:-]*"  # a name without dots
INSTANCE_NAME = INSTANCE_NAME_WITHOUT_DOTS + r"(\.[A-Za-z0-9_:-]+)*"  # a name that may have single dots inside
SAMPLE_INSTANCE = "INSTANCE"  # the instance to use when asking sudo or polkit about a template


def means_all_instances(unit: str) -> bool:
    """Return True if the name stands for every instance of a template."""
    return "@*" in unit


def with_sample_instance(text: str) -> str:
    """Replace each `@*` in a unit's name or a command by one example instance."""
    return text.replace("@*", "@" + SAMPLE_INSTANCE)


def template_of(unit: str) -> str:
    """Turn `worker@1.service` into `worker@*.service`. Return any other kind of name unchanged."""
    return re.sub(rf"@{INSTANCE_NAME}(?P<unit_type>\.[a-z]+)$", r"@*\g<unit_type>", unit)


def to_sudo_regex(arguments: Sequence[str]) -> str:
    """Return a regular expression for sudo that matches these arguments, with any one instance in place of `@*`.

    sudo's own wildcard is unsafe here, because it also matches spaces, and so further units.
    """
    regex = " ".join(arguments).replace(".", r"\.")
    regex = regex.replace(r"@*\.", rf"@{INSTANCE_NAME}\.")
    # Where the unit's type is left out, the instance may have no dot. Otherwise worker@1.timer would match too.
    regex = regex.replace("@*", "@" + INSTANCE_NAME_WITHOUT_DOTS)
    return f"^{regex}$"


def from_sudo_regex(command: str) -> str:
    """Turn the regular expression in a sudoers command back into arguments with `@*`.

    Return the command unchanged unless its arguments are exactly what `to_sudo_regex` writes for one `@*`.
    """
    program, _space, regex = command.partition(" ")
    without_anchors = regex[1:-1]
    arguments = (
        without_anchors.replace("@" + INSTANCE_NAME, "@*")
        .replace("@" + INSTANCE_NAME_WITHOUT_DOTS, "@*")
        .replace(r"\.", ".")
    )
    is_plain_with_one_template = re.fullmatch(r"[\w :.-]*@\*[\w .-]*", arguments)
    if is_plain_with_one_template and regex == to_sudo_regex([arguments]):
        return f"{program} {arguments}"
    return command
