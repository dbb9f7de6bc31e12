"""What one area's plan tells a later one that writes a shared file."""

from typing import Dict, NamedTuple, Sequence

from ..._host.machine import Host
from ..._host.sudo import catalog


class Applications(NamedTuple):
    skipped: Sequence[str]  # the names of those that this host lacks
    is_complete: bool  # all of the policy's are planned, so a stored route is no excuse for an unknown one


class Setting(NamedTuple):
    section: str
    key: str
    value: str
    where: str
    rival: str = ""  # a key of that section which Cockpit would obey instead


class OwnedSettings(NamedTuple):
    """All that an area wants in cockpit.conf. What it had there before and no longer lists goes."""

    owner: str
    settings: Sequence[Setting]


def closing(where: str) -> Dict[str, Setting]:
    """What closes a way round the second factor."""
    return {
        "connect_to": Setting("WebService", "LoginTo", "false", where),
        "kerberos": Setting("negotiate", "action", "none", where),
    }


def skipped_aliases(host: Host) -> Sequence[str]:
    return [catalog.alias_of(name) for request in host.requests(Applications) for name in request.skipped]
