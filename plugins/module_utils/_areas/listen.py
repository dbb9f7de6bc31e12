"""`listen`: Cockpit's port and addresses, with the port's SELinux label and its opening in firewalld."""

import errno
import ipaddress
import socket
from typing import Any, Dict, List, Optional, Sequence, Tuple

from .._base import values
from .._base.errors import Refusal
from .._base.fields import Nested, Record, Scalar, flag, words
from .._base.plan import Action, File, Plan, text_file
from .._formats import marker
from .._host import cockpit, ports, tls
from .._host.machine import Host
from .._host.tls import DEFAULT_PORT
from .support.area import Area

AREA = "listen"
FOLDER = tls.DROPINS
PATH = FOLDER + "/zz-cockpit-access.conf"

Made = Dict[str, Any]  # what we added outside any file, as the marker remembers it


def _address(where: str, value: object) -> str:
    try:
        address = ipaddress.ip_address(values.matching(where, value, r"[^%]+", "").strip("[]"))
    except (ValueError, Refusal):
        raise values.refused(where, value, "is no IP address. Give one without a port or a prefix.") from None
    if str(address) == "::" or (address.version == 6 and address.is_link_local):
        cure = "is not one address that Cockpit can listen on. For all of the host's, leave addresses out."
        raise values.refused(where, value, cure)
    return str(address)


class Listen(Record):
    port = Scalar(lambda where, value: values.integer(where, value, 1, 65535), DEFAULT_PORT, "The TCP port.", "int")
    addresses = words(_address, "The host's IPv4 and IPv6 addresses to listen on. By default, all.", r",\s")
    firewall = flag("Whether the port is opened in firewalld's default zone.")

    @property
    def is_given(self) -> bool:
        return bool(self.layers.get("port") or self.addresses or self.firewall)


class ListenArea(Area):
    FOLDERS = (FOLDER,)

    listen = Nested(Listen, "Where Cockpit listens. A change of the port or the addresses ends all its sessions.")

    def plan(self, host: Host) -> Plan:
        wanted, had = self.listen if self.listen.is_given else None, marker.read(PATH, host.text(PATH))
        if not wanted and not had:
            return Plan()
        if wanted and (not host.has_systemd() or cockpit.version(host) is None):
            raise Refusal(f"{self.where}: needs Cockpit, run by systemd. Install that first.")
        label, labelling = _label(host, self.where, wanted, had.get("label"))
        opening, opening_actions = _firewall(host, self.where, wanted, had.get("opening"))
        settings = _settings(wanted) if wanted else ""
        header = marker.header(AREA, label=label, opening=opening)
        moves = settings != host.text(PATH).partition(marker.NOTICE + "\n")[2]
        if wanted and moves:
            _check_free(host, wanted)
        file = text_file(PATH, header + settings) if wanted else File(PATH)
        found = tls.streams(host.with_files([file]))
        strays = [_overruled(self.where, found)] if wanted and found != _streams(wanted) else []
        if strays and moves:
            raise Refusal(strays[0])
        is_up = tls.is_listening(host)
        restart = [
            Action(tls.RESET, may_fail=True),
            Action(tls.RESTART),
        ]
        return Plan(
            files=[file],
            actions=[
                *labelling,
                *opening_actions,
                Action(["systemctl", "daemon-reload"]),
                *restart * (moves and is_up),
            ],
            restarts=[cockpit.SERVICE] * moves,
            needs_restart=f"{self.where}: {tls.MOVING}" * moves,
            probes=[lambda: _check_served(host, self.where, wanted)] * (moves and is_up),
            warnings=[*strays, *_warnings(host, self.where, wanted, moves and not is_up, bool(opening_actions))],
            folders=[FOLDER],
        )


def _overruled(where: str, found: Sequence[object]) -> str:
    listed = ", ".join(map(str, found)) or "nothing"
    return f"{where}: Cockpit listens on {listed}, by a drop-in that is read after {PATH}. Remove that one."


def _streams(wanted: Listen) -> List[str]:
    return [str(tls.Endpoint(address, wanted.port)) for address in wanted.addresses] or [str(wanted.port)]


def _settings(wanted: Listen) -> str:
    # With FreeBind, the socket starts before the network has given the host its address.
    free = "FreeBind=yes\n" * bool(wanted.addresses)
    return "[Socket]\nListenStream=\n" + "".join(f"ListenStream={one}\n" for one in _streams(wanted)) + free


def _check_free(host: Host, wanted: Listen) -> None:
    if wanted.addresses and not any(map(tls.is_own, wanted.addresses)):
        cure = "is none of this host's, so nobody could reach Cockpit. Give one that it has."
        raise values.refused(wanted.layers["addresses"][0].where, ", ".join(wanted.addresses), cure)
    if tls.is_listening(host) and any(one.port == wanted.port for one in tls.endpoints(host)):
        return
    for endpoint in (tls.Endpoint(address, wanted.port) for address in wanted.addresses or ["0.0.0.0", "::"]):
        try:
            with endpoint.socket() as probe:
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                probe.bind(endpoint)
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                cure = f"is in use by another program, at {endpoint}. Stop that, or choose another port."
                raise values.refused(wanted.where + ".port", wanted.port, cure) from None


def _label(
    host: Host, where: str, wanted: Optional[Listen], had: Optional[Made]
) -> Tuple[Optional[Made], List[Action]]:
    """A label that someone else gave the port stays, and one that ours displaced comes back."""

    def giving(made: Made) -> Action:
        tail = ["-p", "tcp", str(made["port"])]
        back = ["-m", "-t", made["was"]] if made["was"] else ["-d"]
        return Action(["semanage", "port", made["verb"], "-t", ports.LABEL, *tail], ["semanage", "port", *back, *tail])

    port = wanted.port if wanted else DEFAULT_PORT
    if not ports.has_selinux(host):
        return had, []
    ours = had if had and ports.local_label(host, had["port"]) == ports.LABEL else None
    if ours and ours["port"] == port:
        return ours, []
    actions = [giving(ours).reversed()] if ours else []
    was = ports.local_label(host, port)
    known = ports.labels(host, where) if port != DEFAULT_PORT and was != ports.LABEL else {}
    if str(port) in known.get(ports.LABEL, [str(port)]):
        return None, actions
    made = {"port": port, "was": was, "verb": "-m" if any(str(port) in one for one in known.values()) else "-a"}
    return made, [giving(made), *actions]


def _firewall(
    host: Host, where: str, wanted: Optional[Listen], had: Optional[Made]
) -> Tuple[Optional[Made], List[Action]]:
    """A port that someone else opened stays open."""

    def opening_of(one: ports.Opening, permanent: bool) -> Action:
        return Action(one.command("add", permanent), one.command("remove", permanent))

    if not (wanted and wanted.firewall) and not (had and host.which("firewall-cmd")):
        return None, []
    zone, old = ports.default_zone(host, where + ".firewall"), ports.Opening(**had) if had else None
    new = ports.Opening(zone, wanted.port) if wanted and wanted.firewall else None
    shut = [permanent for permanent in (True, False) if new and not ports.is_open(host, new, permanent)]
    actions = [opening_of(new, permanent) for permanent in shut if new]
    if old and old != new:
        actions += [opening_of(old, one).reversed() for one in (True, False) if ports.is_open(host, old, one)]
    return dict(new._asdict()) if new and (new == old or True in shut) else None, actions


def _warnings(host: Host, where: str, wanted: Optional[Listen], is_unverified: bool, opens: bool) -> List[str]:
    absent = [address for address in (wanted.addresses if wanted else ()) if not tls.is_own(address)]
    found = [f"{where}: this host does not have the address {address} yet." for address in absent]
    if is_unverified:
        found.append(f"{where}: {tls.SOCKET} is not running, so no connection has verified this.")
    zones = ports.other_zones(host, ports.default_zone(host, where)) if opens and wanted and wanted.firewall else []
    return found + [f"{where}.firewall opens the default zone alone, and not {zone}." for zone in zones]


def _check_served(host: Host, where: str, wanted: Optional[Listen]) -> None:
    found = tls.endpoints(host)
    strays = [
        one
        for one in found
        if wanted and (one.port != wanted.port or one.address not in (wanted.addresses or ["::", "0.0.0.0"]))
    ]
    if strays or (wanted and not found):
        raise Refusal(_overruled(where, found))
    tls.fetch(host, where)
