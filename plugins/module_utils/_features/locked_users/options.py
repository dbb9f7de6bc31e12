# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The names that a lock accepts, in the policy's `locked_users` and in the user_lock module."""

import re

from ..._base import values
from ..._base.fields import Record, words


def parse_user(where: str, value: object) -> str:
    """Return a user name that has none of the characters * ? # [ and ]."""
    name = values.user(where, value)
    return values.matching(where, name, r"[^*?#\[\]]+", "holds a wildcard or a #. Name each user in full.")


def _parse_user_or_id(where: str, value: object) -> str:
    """Return a user name, or `#id`. A lock is listed under its id if it was repaired after its account had gone."""
    if re.fullmatch("#[0-9]+", str(value)):
        return str(value)
    return parse_user(where, value)


class LockOptions(Record):
    """The options of the user_lock module, when it locks."""

    users = words(parse_user, "The users, under any spelling that the host knows.", required=True)


class UnlockOptions(Record):
    """The options of the user_lock module, when it unlocks."""

    users = words(_parse_user_or_id, "The users, under any spelling that the host knows.", required=True)
