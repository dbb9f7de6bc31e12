# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The options of one grant, which the policy's `grants` and the grant module share."""

from typing import Iterator, Sequence

from ..._base import limits, times, values
from ..._base.errors import Errors, PolicyError
from ..._base.fields import Layer, RuleMembers, Scalar, flag, words
from ..._catalog import catalog
from .state import Grant

parse_name = values.regex_parser(
    r"[A-Za-z0-9][A-Za-z0-9_.@-]{0,99}", "cannot name a grant. Use up to 100 letters, digits and '_.@-'."
)


class EndField(Scalar[str]):
    """The field `until`, which refuses an empty value.

    A template leaves empty text or null when its input is missing, and that must not be taken for "no end".
    """

    def read(self, layers: Sequence[Layer], errors: Errors) -> str:
        """Return the end time, or "" if none is given. Add an error for each variable that gives an empty value."""
        for layer in layers:
            if values.is_empty(layer.value):
                hint = "is empty. Give a time, or for no end leave it out."
                errors.add(values.invalid(layer.where, layer.value, hint))
        return super().read(layers, errors)


class GrantOptions(RuleMembers):
    """Whom a grant is for, what it gives, and until when."""

    groups = words(values.group, "Groups, by name.", most=limits.GRANT_GROUPS, hint="Name fewer, larger groups.")
    applications = words(catalog.application_reference, "Applications, as in a delegation.", r",\s")
    login = flag("Whether they pass the allow lists of C(login). The deny list and a lock still refuse them.")
    superuser = flag("Whether they can turn on administrative access with their own password. That is all of root.")
    sudo = flag("Whether they can run anything through sudo, with their own password. That is all of root.")
    until = EndField(
        times.parse_end,
        "",
        "When the host takes the grant away: a time with its zone, as in V(2027-01-15T18:00:00Z), or a date, for"
        " the end of that day in UTC. Without it, the grant has no end. Null and empty text are refused.",
    )
    reason = Scalar(values.text, "", "Why it was given, for the plan and the audit.")

    def validate(self) -> Iterator[PolicyError]:
        """Yield an error if the grant names no user or group, or gives no access."""
        gives_access = bool(self.applications or self.login or self.superuser or self.sudo)
        if self.is_valid and not (self.people and gives_access):
            yield PolicyError(f"{self.where}: grants nothing. Name people, and applications, login, superuser or sudo.")

    def as_grant(self, name: str, owner: str) -> Grant:
        """Return the grant that a host stores for these options. `owner` is marker.POLICY or marker.MODULE."""
        return Grant(
            name=name,
            owner=owner,
            users=self.users,
            groups=self.groups,
            applications=self.applications,
            login=self.login,
            superuser=self.superuser,
            until=self.until,
            reason=self.reason,
            sudo=self.sudo,
        )
