# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The options under the policy's `second_factor`."""

import base64
import re
from typing import Iterator

from ..._base import values
from ..._base.errors import PolicyError
from ..._base.fields import MapOf, Members, Scalar, words
from . import state

MIN_SECRET_BYTES = 10
MAX_SECRET_BYTES = 64
BASE32_BLOCK = 8  # base32 text is padded to a multiple of this many characters
MOST_SECRETS = 2500  # each takes two PAM rules, which every login has to load
MOST_GROUPS = 500  # PAM looks the account up again for each group, and each look-up is slower than the last
BYPASSES = tuple(state.BYPASS_HINTS)


def _parse_secret(where: str, value: object) -> str:
    """Return a base32 secret in upper case, without the spaces, dashes and padding that people and programs add.

    The error does not show the value.
    """
    secret = ""
    if isinstance(value, str):
        secret = re.sub(r"[\s=-]", "", value).upper()
    padding = "=" * (-len(secret) % BASE32_BLOCK)
    try:
        byte_count = len(base64.b32decode(secret + padding))
    except ValueError:
        byte_count = 0
    if not MIN_SECRET_BYTES <= byte_count <= MAX_SECRET_BYTES:
        raise PolicyError(
            f"{where}: is not a valid secret. Give 16 to 103 characters of base32, which has A to Z and 2 to 7."
        )
    return secret


def _parse_bypass(where: str, value: object) -> str:
    return values.choice(where, value, BYPASSES)


class SecondFactorOptions(Members):
    """Who is asked for a code, with which secrets, and which login methods may skip it."""

    groups = words(values.group, "Groups, by name.", most=MOST_GROUPS, hint="Name a group that holds them all.")
    secrets = MapOf(
        values.user,
        Scalar(_parse_secret, ""),
        "For each user, the secret in base32. Keep them in a vault. Whoever needs a code and has none is refused.",
        most=MOST_SECRETS,
    )
    allow_bypass = words(
        _parse_bypass, "The ways to log in that may stay open although they ask for no code.", choices=BYPASSES
    )

    def validate(self) -> Iterator[PolicyError]:
        """Yield an error if there are secrets, but no users or groups to ask for a code."""
        if self.is_valid and self.secrets and not self.people:
            yield PolicyError(f"{self.where}: has secrets, but asks nobody for a code. Give it users or groups.")
