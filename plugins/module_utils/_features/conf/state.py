# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The requests by which other features get their settings into cockpit.conf, which only `conf` writes."""

from typing import NamedTuple, Sequence


class ConfSetting(NamedTuple):
    """One key and value that a feature needs in cockpit.conf."""

    section: str
    key: str
    value: str
    where: str  # the option that asks for it, for messages
    overriding_key: str = ""  # a key in the same section that Cockpit would obey instead


class OwnedSettings(NamedTuple):
    """All the settings that one feature wants in cockpit.conf. Those that it had and no longer lists are removed."""

    owner: str  # the feature's name
    settings: Sequence[ConfSetting]
