"""`expect`: questions about real accounts, whose wrong answer stops or undoes the change."""

import re
from typing import TYPE_CHECKING, List, Optional

from .._base import values
from .._base.fields import ListOf, Nested, Record, Scalar
from .._base.plan import Plan
from .._host.machine import Host
from .support.area import Area

if TYPE_CHECKING:
    from .._access.model import Access


def _subject(where: str, value: object) -> str:
    subject = values.text(where, value)
    if subject.startswith("/"):
        values.command_line(where, subject)
    values.words(where, subject)
    return subject


def _subjects(description: str) -> ListOf[str]:
    """A command may hold commas, but a string of names is a list."""
    return ListOf(
        Scalar(_subject, ""), description, lambda text: [text] if re.match(r"\s*/", text) else text.split(",")
    )


class Expectation(Record):
    user = Scalar(values.user, "", "The account to ask about.", required=True)
    can = _subjects(
        "Applications, commands with their full path, tasks as in V(db.vacuum name=shop), or V(sudoedit FILE). It holds"
        " if sudo allows every command of each."
    )
    cannot = _subjects("The same. It holds if neither sudo nor polkit allows any of their commands.")
    root = Scalar[Optional[bool]](values.boolean, None, "Whether they have some way to root that works today.", "bool")
    login = Scalar[Optional[bool]](values.boolean, None, "Whether they can log in to Cockpit on this host.", "bool")


class ExpectArea(Area):
    MERGES = True

    expect = ListOf(
        Nested(Expectation),
        "What real accounts should be able to do. A wrong answer refuses the change, and fails a run that changes"
        " nothing.",
    )

    def plan(self, host: Host) -> Plan:
        return Plan(expectations=[self._check] if self.expect else [])

    def _check(self, access: "Access") -> List[str]:
        from .support.expectations import Examination

        examination = Examination(access)
        for one in self.expect:
            examination.ask(one.where, one.user, one.can, one.cannot, one.root, one.login)
        return examination.verdict()
