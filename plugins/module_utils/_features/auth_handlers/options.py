# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The options under the policy's `auth_handlers`."""

import re
from typing import Sequence

from ..._base import values
from ..._base.fields import Record, Scalar
from ..._formats import conf_keys


def parse_scheme(where: str, name: object) -> str:
    """Return the name of an authentication scheme, in lower case."""
    hint = "cannot name a scheme. Use up to 60 letters, digits, '_' and '-'."
    scheme = values.matching(where, name, r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}", hint).lower()
    if not conf_keys.is_scheme(scheme):
        hint = "is a section of cockpit.conf, not a scheme. Use bearer, or a name of your own."
        raise values.invalid(where, name, hint)
    return scheme


def _parse_command(where: str, value: object) -> Sequence[str]:
    """Return the words of a command. The first remembers its place in the policy, for errors found on the host."""
    program, *arguments = values.command_line(where, value)
    if re.search(r"[\"'\\]", program):
        raise values.invalid(where, program, "has a quote or a backslash, which systemd refuses. Rename it.")
    return [values.Text.at(where, program), *arguments]


class HandlerOptions(Record):
    """The handler of one scheme."""

    command = Scalar[Sequence[str]](
        _parse_command,
        (),
        "Verifies a login and starts its session. It runs as root through a socket unit, with V(localhost) as its last"
        " argument. Only root may be able to write it.",
        required=True,
    )
