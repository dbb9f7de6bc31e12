# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The unit of adoption: one file or setting of a host, as a part of a policy."""

from typing import Any, Dict, NamedTuple, Optional

Json = Dict[str, Any]


class Piece(NamedTuple):
    """One file or setting, with either the part of a policy that describes it or the reason why it is left out."""

    source: str  # the file or the setting, as it is shown to the user
    policy: Optional[Json] = None  # None if the piece is left out
    reason: str = ""  # why it is left out
    is_required: bool = False  # its policy key cannot be set without it
    is_one_setting: bool = False  # if its whole file is left out, it is not listed separately


def left_out(source: str, reason: str, *, is_required: bool = False) -> Piece:
    """Return a piece for something that the policy will not describe."""
    return Piece(source, reason=reason, is_required=is_required)


def without_empty_values(options: Json) -> Json:
    """Return the options without those that are empty, false or None, which a policy does not have to state."""
    return {key: value for key, value in options.items() if value}
