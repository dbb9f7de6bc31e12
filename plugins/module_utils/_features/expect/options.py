# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The options of one item of the policy's `expect`."""

import re
from typing import List, Optional

from ..._base import limits, values
from ..._base.fields import ListOf, Record, Scalar


def _parse_subject(where: str, value: object) -> str:
    """Return one item of `can` or `cannot` as text. Raise PolicyError if it cannot be split into a command's words."""
    subject = values.text(where, value)
    if subject.startswith("/"):
        values.command_line(where, subject)
    values.words(where, subject)
    return subject


def _split_subjects(text: str) -> List[str]:
    """Split a string of names at its commas. Text that starts with a slash is one command, which may hold commas."""
    if re.match(r"\s*/", text):
        return [text]
    return text.split(",")


def _subjects_field(description: str) -> ListOf[str]:
    return ListOf(
        Scalar(_parse_subject, ""),
        description,
        _split_subjects,
        most=limits.EXPECTATIONS,
        hint="Name applications in place of their commands.",
    )


class Expectation(Record):
    """What one account should and should not be able to do. Where `root` or `login` is None, it is not checked."""

    user = Scalar(values.user, "", "The account to ask about.", required=True)
    can = _subjects_field(
        "Applications, commands with their full path, tasks as in V(db.vacuum name=shop), or V(sudoedit FILE). It holds"
        " if sudo allows every command of each."
    )
    cannot = _subjects_field("The same. It holds if neither sudo nor polkit allows any of their commands.")
    root = Scalar[Optional[bool]](values.boolean, None, "Whether they have some way to root that works today.", "bool")
    login = Scalar[Optional[bool]](values.boolean, None, "Whether they can log in to Cockpit on this host.", "bool")
