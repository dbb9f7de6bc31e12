# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The options under the policy's `login`."""

from typing import Iterator, List

from ..._base import values
from ..._base.errors import PolicyError
from ..._base.fields import Maybe, Record, flag, words
from . import access_file

MOST_GROUPS = 500  # PAM looks the account up again for each group, and each look-up is slower than the last


class LoginOptions(Record):
    """Who may log in, and from where. A list that is left out is None, which is not the same as an empty list."""

    allow_groups = Maybe(
        words(
            values.group,
            "With this or C(allow_users), only those named may log in to Cockpit.",
            most=MOST_GROUPS,
            hint="Name a group that holds them all.",
        )
    )
    allow_users = Maybe(words(values.user, "Users who may log in, besides the members of C(allow_groups)."))
    deny_users = Maybe(
        words(
            values.user,
            "The whole of C(/etc/cockpit/disallowed-users), which wins over the allow lists. Keep V(root) in it unless"
            " root is to log in.",
        )
    )
    allow_from = Maybe(
        words(
            access_file.parse_network,
            "The IPv4 and IPv6 addresses and networks from which alone people may log in.",
            r",\s",
        )
    )
    require_valid_shell = flag("Whether a user's shell must be listed in C(/etc/shells).")

    @property
    def has_allow_lists(self) -> bool:
        """Whether only listed users and groups may log in. An empty list counts too."""
        return self.allow_groups is not None or self.allow_users is not None

    @property
    def restricts_ordinary_users(self) -> bool:
        """Whether the lists of users, groups or addresses do more than deny root."""
        denied_besides_root = set(self.deny_users or ()) - {"root"}
        return bool(self.has_allow_lists or self.allow_from or denied_besides_root)

    def validate(self) -> Iterator[PolicyError]:
        """Yield an error if allow_from is an empty list, which would admit no address."""
        if self.is_valid and self.allow_from == []:
            where = self.layers["allow_from"][0].where
            yield PolicyError(f"{where}: admits no address. Give a network, or leave it out.")

    def lockouts(self) -> List[str]:
        """Return an error if the lists admit nobody on any host: they allow no group, and no user who is not denied."""
        admitted_users = set(self.allow_users or ()) - set(self.deny_users or ())
        if not self.has_allow_lists or self.allow_groups or admitted_users:
            return []
        return [f"{self.where}: the allow lists admit nobody. Name a group or a user."]
