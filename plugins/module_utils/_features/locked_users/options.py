# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The names that a lock accepts, in the policy's `locked_users` and in the user_lock module."""

from ..._base import values
from ..._base.fields import Record, words


def parse_user(where: str, value: object) -> str:
    """Return a user name that has none of the characters * ? # [ and ]."""
    name = values.user(where, value)
    return values.matching(where, name, r"[^*?#\[\]]+", "holds a wildcard or a #. Name each user in full.")


class LockOptions(Record):
    """The options of the user_lock module."""

    users = words(parse_user, "The users, under any spelling that the host knows.", required=True)
