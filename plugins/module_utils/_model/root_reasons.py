# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The reasons why a command can amount to root. Code decides by a reason's kind, and only shows its text."""

import enum
from typing import NamedTuple


class Kind(enum.Enum):
    """Why a command amounts to root."""

    # Whatever the arguments are.
    EVERY_COMMAND = enum.auto()
    SHELL = enum.auto()
    INTERPRETER = enum.auto()
    EDITOR = enum.auto()
    PAGER = enum.auto()
    OPENS_SHELL = enum.auto()
    COCKPIT_BRIDGE = enum.auto()

    # Because the caller chooses the arguments.
    ANY_PROGRAM = enum.auto()
    ANY_FILE = enum.auto()
    ANY_SOFTWARE = enum.auto()
    ANY_ACCOUNT = enum.auto()

    # Because of the arguments that the rule gives.
    SETS_ROOT_PASSWORD = enum.auto()
    JOINS_ROOT_GROUP = enum.auto()
    GIVES_AWAY_TRUSTED_FILE = enum.auto()
    WRITES_TRUSTED_FILE = enum.auto()
    EDITS_TRUSTED_FILE = enum.auto()
    RUNS_INPUT = enum.auto()
    OPENS_EDITOR = enum.auto()
    OPENS_PAGER = enum.auto()
    CONSOLE_SHELL = enum.auto()

    # Because of something that the caller controls.
    WRITABLE_PATH = enum.auto()
    CURRENT_FOLDER = enum.auto()
    ENVIRONMENT = enum.auto()


class RootReason(NamedTuple):
    """One reason why a command amounts to root."""

    kind: Kind
    text: str  # for display only

    def __str__(self) -> str:
        return self.text

    def with_prefix(self, prefix: str) -> "RootReason":
        """Return the same reason with words put before its text, such as the program's name."""
        return RootReason(self.kind, f"{prefix} {self.text}")


# The words that follow the program's name. The other kinds are worded where they are found.
# Saved audits hold these texts, so a changed one shows as a changed root path.
PREDICATES = {
    Kind.SHELL: "is a shell",
    Kind.INTERPRETER: "is an interpreter",
    Kind.EDITOR: "is an editor",
    Kind.PAGER: "is a pager",
    Kind.OPENS_SHELL: "opens a shell",
    Kind.COCKPIT_BRIDGE: "is Cockpit's bridge, which is all of root and belongs under 'superuser'",
    Kind.ANY_PROGRAM: "with free arguments can run any program",
    Kind.ANY_FILE: "with free arguments can read or write any file",
    Kind.ANY_SOFTWARE: "with free arguments can install any software",
    Kind.ANY_ACCOUNT: "with free arguments can change any account",
    Kind.SETS_ROOT_PASSWORD: "can set root's password",
    Kind.JOINS_ROOT_GROUP: "joins a group that has root",
    Kind.GIVES_AWAY_TRUSTED_FILE: "gives away a file that grants root",
    Kind.WRITES_TRUSTED_FILE: "writes to a file that grants root",
    Kind.EDITS_TRUSTED_FILE: "edits a file that grants root",
    Kind.RUNS_INPUT: "can run any program from its input",
    Kind.OPENS_EDITOR: "edit opens an editor",
    Kind.OPENS_PAGER: "opens a pager unless it is given --no-pager",
    Kind.CONSOLE_SHELL: "would open a root shell on the console",
}


def standard_reason(kind: Kind) -> RootReason:
    """Return a reason of this kind, with its usual wording."""
    return RootReason(kind, PREDICATES[kind])
