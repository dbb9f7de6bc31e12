# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The opening of Cockpit's port in firewalld."""

import re
from typing import Any, Dict, List, NamedTuple, Optional

from ..._base.errors import PolicyError
from ..._base.plan import Action
from ..._host.view import Host

UNREPORTED_ZONES = ("docker", "libvirt", "trusted")

OpeningRecord = Dict[str, Any]  # a port that we opened, as the marker of our drop-in stores it


class Opening(NamedTuple):
    """A TCP port in a zone. firewalld opens it separately in its permanent and in its runtime configuration."""

    zone: str
    port: int

    @classmethod
    def from_record(cls, record: OpeningRecord) -> "Opening":
        """Return the opening from the JSON that the header comment of our socket drop-in stores."""
        return cls(zone=record["zone"], port=record["port"])

    def to_record(self) -> OpeningRecord:
        """Return the opening as JSON for our socket drop-in's header. Hosts store these keys, so never change them."""
        return {"zone": self.zone, "port": self.port}

    def is_open(self, host: Host, *, permanent: bool) -> bool:
        """Ask firewalld whether the port is open, in the permanent or in the runtime configuration."""
        return host.run(self._command("query", permanent=permanent)).ok

    def open_action(self, *, permanent: bool) -> Action:
        """Return the command that opens the port, with the one that closes it as its inverse."""
        return Action(self._command("add", permanent=permanent), self._command("remove", permanent=permanent))

    def _command(self, verb: str, *, permanent: bool) -> List[str]:
        """Return the firewall-cmd command line for this port. `verb` is "query", "add" or "remove"."""
        command = ["firewall-cmd"]
        if permanent:
            command.append("--permanent")
        return [*command, f"--zone={self.zone}", f"--{verb}-port={self.port}/tcp"]


class OpeningPlan(NamedTuple):
    """How firewalld gets to the wanted state."""

    record: Optional[OpeningRecord]  # the opening that is ours afterwards
    actions: List[Action]


def plan_opening(host: Host, where: str, port: Optional[int], old_record: Optional[OpeningRecord]) -> OpeningPlan:
    """Plan to open `port` in the default zone, and to close another that an earlier run opened. None opens no port.

    `old_record` is what the earlier run opened, if anything. It is forgotten if firewall-cmd is gone and no port is
    wanted. A port that someone else had opened permanently is not recorded as ours, so it is never closed.
    """
    if port is None and not (old_record and host.disk.which("firewall-cmd")):
        return OpeningPlan(None, [])
    zone = default_zone(host, where + ".firewall")
    old = None
    if old_record:
        old = Opening.from_record(old_record)

    new = None
    record = None
    actions = []
    if port is not None:
        new = Opening(zone, port)
        is_open_permanently = new.is_open(host, permanent=True)
        if not is_open_permanently:
            actions.append(new.open_action(permanent=True))
        if not new.is_open(host, permanent=False):
            actions.append(new.open_action(permanent=False))
        if new == old or not is_open_permanently:
            record = new.to_record()

    if old is not None and old != new:
        for permanent in (True, False):
            if old.is_open(host, permanent=permanent):
                actions.append(old.open_action(permanent=permanent).reversed())
    return OpeningPlan(record, actions)


def default_zone(host: Host, where: str) -> str:
    """Return firewalld's default zone. Raise PolicyError if firewalld is not running."""
    output = host.run(["firewall-cmd", "--get-default-zone"])
    if not output.ok:
        raise PolicyError(
            f"{where}: needs a running firewalld: {output.message}. Start it: the port is opened and closed through it."
        )
    return output.stdout.strip()


def other_zones(host: Host, zone: str) -> List[str]:
    """Return the zones that have interfaces or sources, except `zone` and UNREPORTED_ZONES.

    A port that is opened in `zone` is not opened in them.
    """
    output = host.run(["firewall-cmd", "--get-active-zones"])
    # A zone's name starts a line, and the next line lists its interfaces or sources, indented.
    active_zones = re.findall(r"(?m)^(\S+).*\n\s+(?:interfaces|sources)", output.stdout)
    return [name for name in active_zones if name != zone and name not in UNREPORTED_ZONES]
