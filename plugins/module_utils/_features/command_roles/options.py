# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The options of a command role, and the errors in them that need no host."""

from typing import Iterator

from ..._base import limits, values
from ..._base.errors import PolicyError
from ..._base.fields import ListOf, MapOf, Record, Scalar, flag
from ..._formats import sudoers_writer
from ..._formats.sudoers_writer import Command
from ..._model import root_equivalent
from . import posix_regex


def _parse_program(where: str, value: object) -> str:
    """Return the absolute path of a program that sudoers can name exactly."""
    command = sudoers_writer.literal_command(where, [values.path(where, value)])
    return command.words[0]


def _parse_pattern(where: str, value: object) -> str:
    """Return a pattern that can be translated for sudo. Spaces at its ends are part of it, and are kept."""
    values.text(where, value)
    # values.text strips the ends before it looks for control characters. The brackets make it check the ends too.
    values.text(where, f"<{value}>")
    posix_regex.translate(where, str(value))
    return str(value)


class CommandRoleOptions(Record):
    """One program, and for each role the patterns of the arguments that the role may give it."""

    program = Scalar(_parse_program, "", "What the roles may run as root, with no password.", required=True)
    allow = MapOf(
        values.group,
        ListOf(Scalar(_parse_pattern, ""), ""),
        "For each role, a list of Perl-style patterns that search the arguments. All else is denied. A role applies to"
        " the user of its name and to its members.",
        most=limits.NAMED_GROUPS,
        hint="Join the roles that have the same patterns.",
    )
    members_file = Scalar(values.path, "", "A file on the host that lists the members. Without it, system groups do.")
    allow_root_equivalent = flag("Accept a program that amounts to root, and a members file that others can write.")

    @property
    def command(self) -> Command:
        """The program with any arguments, which is the most that the patterns could allow."""
        return Command([self.program], open_ended=True, where=values.origin(self.program))

    def validate(self) -> Iterator[PolicyError]:
        """Yield an error if the program amounts to root on any host, as a shell does, unless that is allowed."""
        if not self.allow_root_equivalent:
            yield from root_equivalent.errors_from_words([self.command])
