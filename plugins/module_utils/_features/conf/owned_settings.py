# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The settings that other features own in cockpit.conf: recognise them, write them and remove them.

A marker comment tells a later run which feature owns a setting, so that the setting can go when that feature no longer
wants it. A handler's setting needs no marker, because its value is a path of ours.
"""

from typing import Dict, Iterable, Iterator, Sequence

from ..._base import values
from ..._base.errors import PolicyError
from ..._formats import marker
from ..._formats.cockpit_conf import Document
from ..._host import cockpit
from ..._host.cockpit import HANDLER_SOCKETS
from ..._host.view import Host
from ..second_factor import state as second_factor_state
from .options import WantedSections
from .state import ConfSetting, OwnedSettings

# The features that own settings.
REAUTHORIZE = "reauthorize"
AUTH_HANDLERS = "auth_handlers"
SECOND_FACTOR = "second_factor"

SettingsByOwner = Dict[str, Sequence[ConfSetting]]


def concerns_file(host: Host, request: OwnedSettings) -> bool:
    """Return True if a feature wants settings in cockpit.conf, or if the file shows that it has some there."""
    if request.settings:
        return True
    if request.owner == AUTH_HANDLERS:
        return HANDLER_SOCKETS in host.text(cockpit.CONF)
    # Without its closing brace, the marker also matches one that has more keys.
    marker_start = marker.line(request.owner).rstrip("}")
    return marker_start in host.text(cockpit.CONF)


def read(document: Document) -> SettingsByOwner:
    """Return the settings that each feature owns in cockpit.conf, by the feature's name.

    They are recognised by our marker comments or, for a login handler, by the path of its socket.
    """
    second_factor = []
    for setting in second_factor_state.closing_settings(SECOND_FACTOR).values():
        if document.has_comment(_marker_comment(SECOND_FACTOR, setting)):
            second_factor.append(setting)

    reauthorize = []
    handlers = []
    for section, keys in document.settings().items():
        if keys.get("unixpath", "").startswith(HANDLER_SOCKETS + "/"):
            handlers.append(
                ConfSetting(section, "UnixPath", f"{HANDLER_SOCKETS}/{section}", f"{AUTH_HANDLERS}.{section}")
            )
        if section == "session" and "idletimeout" in keys and document.has_comment(marker.line(REAUTHORIZE)):
            reauthorize.append(
                ConfSetting("Session", "IdleTimeout", keys["idletimeout"], f"{REAUTHORIZE}.idle_timeout")
            )
    return {REAUTHORIZE: reauthorize, AUTH_HANDLERS: handlers, SECOND_FACTOR: second_factor}


def predates_second_factor(document: Document, setting: ConfSetting) -> bool:
    """Return True if a setting that second_factor needs is already there, without the comment that marks it as ours."""
    if document.has_comment(_marker_comment(SECOND_FACTOR, setting)):
        return False
    value = document.settings().get(setting.section.lower(), {}).get(setting.key.lower(), "").lower()
    if setting.value == "false":
        return value in ("false", "no", "0")
    return value == setting.value


def contradictions(wanted: WantedSections, settings: Iterable[ConfSetting]) -> Iterator[PolicyError]:
    """Yield an error for each feature's setting that `wanted`, the admin's own sections, would undo or override."""
    for setting in settings:
        for section, keys in wanted.items():
            if section.lower() != setting.section.lower():
                continue
            if keys is None:
                yield _contradiction_error(values.origin(section), setting)
            elif setting.key in keys and keys[setting.key] != setting.value:
                yield _contradiction_error(values.origin(keys[setting.key] or section), setting)
            elif keys.get(setting.overriding_key):
                yield _overridden_error(setting)


def write(document: Document, owner: str, setting: ConfSetting, *, marked: bool = True) -> None:
    """Put a feature's setting into the document. Raise PolicyError if a key there would override it.

    With `marked`, a comment names `owner` as the feature that wrote it. A login handler's setting never gets one.
    """
    comment = ""
    if marked and owner != AUTH_HANDLERS:
        comment = _marker_comment(owner, setting)
    document.set(setting.section, setting.key, setting.value, comment)
    if setting.overriding_key and document.has(setting.section, setting.overriding_key):
        raise _overridden_error(setting)


def remove_markers(document: Document, owner: str, settings: Sequence[ConfSetting]) -> None:
    """Remove a feature's marker comments from the document. The settings themselves stay."""
    comments = {_marker_comment(owner, setting) for setting in settings}
    comments.add(marker.line(owner))
    for comment in comments:
        document.remove_comment(comment)


def remove_dropped(
    document: Document, old: Sequence[ConfSetting], new: Sequence[ConfSetting], wanted: WantedSections
) -> None:
    """Remove those of a feature's old settings that are not among its new ones, and any section that this empties.

    A setting stays if the wanted sections give it a value, and so take it over.
    """
    kept = {(setting.section.lower(), setting.key) for setting in new}
    for section, keys in wanted.items():
        for key, value in (keys or {}).items():
            if value:
                kept.add((section.lower(), key))
    for setting in old:
        if (setting.section.lower(), setting.key) in kept:
            continue
        document.remove(setting.section, setting.key)
        if not document.settings().get(setting.section.lower()):
            document.remove_section(setting.section)


def _marker_comment(owner: str, setting: ConfSetting) -> str:
    """Return the comment that marks a setting as a feature's. The second factor has several, so it names the key."""
    if owner == SECOND_FACTOR:
        return marker.line(owner, key=setting.key)
    return marker.line(owner)


def _contradiction_error(where: str, setting: ConfSetting) -> PolicyError:
    return PolicyError(
        f"{where}: contradicts {setting.where}, which sets {setting.key} = {setting.value} there. Keep one of the two."
        " A key that is left out keeps what it wrote: give it as {} to take that back."
    )


def _overridden_error(setting: ConfSetting) -> PolicyError:
    return PolicyError(
        f"{setting.where}: Cockpit would obey the {setting.overriding_key} in cockpit.conf instead."
        f" Set conf.{setting.section}.{setting.overriding_key} to null."
    )
