# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`listen`: Cockpit's port and addresses, with the port's SELinux label and its opening in firewalld."""

import errno
import functools
import socket
from typing import List, Sequence

from ..._base import values
from ..._base.errors import PolicyError
from ..._base.fields import Nested
from ..._base.plan import Action, File, Hook, Plan, Stage, text_file
from ..._engine.feature import Feature
from ..._formats import marker
from ..._host import cockpit, tls
from ..._host.view import Host
from . import firewall, selinux
from .options import ListenOptions

AREA = "listen"
FOLDER = tls.DROPINS
DROPIN = FOLDER + "/zz-cockpit-access.conf"
ALL_ADDRESSES = ("0.0.0.0", "::")
RESTART_REASON = "moving Cockpit's socket ends its sessions."


class ListenFeature(Feature):
    """Writes a drop-in for cockpit.socket.

    The drop-in's marker, a comment with data at its top, records the SELinux label and the firewall port that we added.
    A later run reads it to take back those and nothing else.
    """

    NAME = "listen"
    FOLDERS = (FOLDER,)

    listen = Nested(
        ListenOptions, "Where Cockpit listens. A change of the port or the addresses ends all its sessions."
    )

    def plan(self, host: Host) -> Plan:
        """Plan the drop-in, the port's SELinux label and its firewall rule, and a restart if the endpoints change.

        If the policy does not set `listen`, take back whatever an earlier run set up.
        """
        options = self.listen  # if it is not given, it has the default port, no addresses and no firewall
        old_marker = marker.read(DROPIN, host.text(DROPIN))
        if not options.is_given and not old_marker:
            return Plan()
        if options.is_given and (not host.has_systemd() or cockpit.version(host) is None):
            raise PolicyError(f"{self.where}: needs Cockpit, run by systemd. Install that first.")

        label_plan = selinux.plan_label(host, self.where, options.port, old_marker.get("label"))
        port_to_open = options.port if options.firewall else None
        firewall_plan = firewall.plan_opening(host, self.where, port_to_open, old_marker.get("opening"))

        old_settings = host.text(DROPIN).partition(marker.NOTICE + "\n")[2]  # the text below our header
        if options.is_given:
            settings = _socket_settings(options)
            header = marker.header(AREA, label=label_plan.record, opening=firewall_plan.record)
            file = text_file(DROPIN, header + settings)
            endpoints_change = settings != old_settings
            warnings = self._check_dropin(host, file, endpoints_change=endpoints_change)
        else:
            file = File(DROPIN)
            endpoints_change = bool(old_settings)
            warnings = []

        actions = [*label_plan.actions, *firewall_plan.actions, Action(["systemctl", "daemon-reload"])]
        plan = Plan(files=[file], actions=actions, warnings=warnings, folders=[FOLDER])
        if endpoints_change:
            plan = self._with_restart(host, plan)
        if options.firewall and firewall_plan.actions:
            plan = plan._replace(warnings=[*plan.warnings, *self._zone_warnings(host)])
        return plan

    def _check_dropin(self, host: Host, file: File, *, endpoints_change: bool) -> List[str]:
        """Return warnings about the planned drop-in: another drop-in overrides it, or the host lacks an address.

        If this run changes the port or the addresses, be stricter. Raise PolicyError if the drop-in is overridden, if
        the port is in use, or if the host has none of the addresses.
        """
        if endpoints_change:
            _check_can_bind(host, self.listen)
        warnings = []
        # These are systemd's ListenStream values once all drop-ins are applied, ours and those of others.
        effective_streams = tls.configured_streams(host.with_files([file]))
        if effective_streams != _listen_streams(self.listen):
            message = _overridden_message(self.where, effective_streams)
            if endpoints_change:
                raise PolicyError(message)
            warnings.append(message)
        for address in self.listen.addresses:
            if not tls.is_own_address(address):
                warnings.append(f"{self.where}: this host does not have the address {address} yet.")
        return warnings

    def _with_restart(self, host: Host, plan: Plan) -> Plan:
        """Return the plan with a restart of Cockpit. A socket that is running is restarted too, and then checked."""
        plan = plan._replace(restarts=[cockpit.SERVICE], needs_restart=f"{self.where}: {RESTART_REASON}")
        if not tls.is_listening(host):
            warning = f"{self.where}: {tls.SOCKET} is not running, so no connection has verified this."
            return plan._replace(warnings=[*plan.warnings, warning])
        return plan._replace(
            actions=[*plan.actions, Action(tls.RESET_FAILED_COMMAND, may_fail=True), Action(tls.RESTART_COMMAND)],
            hooks=[Hook(Stage.RESTARTED, self._check_listening)],
        )

    def _zone_warnings(self, host: Host) -> List[str]:
        """Return a warning for each active firewalld zone besides the default, except firewall.UNREPORTED_ZONES."""
        zones = firewall.other_zones(host, firewall.default_zone(host, self.where))
        return [f"{self.where}.firewall opens the default zone alone, and not {zone}." for zone in zones]

    def _check_listening(self, host: Host) -> None:
        """Raise PolicyError unless the restarted Cockpit listens only where the policy says, and answers there."""
        options = self.listen
        endpoints = tls.endpoints(host)
        if options.is_given:
            addresses = options.addresses or ALL_ADDRESSES
            are_wanted = all(endpoint.port == options.port and endpoint.address in addresses for endpoint in endpoints)
            if not endpoints or not are_wanted:
                raise PolicyError(_overridden_message(self.where, endpoints))
        _check_answers(self.where, host)

    @staticmethod
    def complete_rollback(host: Host, plan: Plan, where: str) -> Plan:
        """Return a rollback's plan, with a check that Cockpit still answers if it changes a running socket's drop-ins.

        If the plan restarts the socket, it is also marked as one whose restart cannot be deferred.
        """
        if not any(file.path.startswith(FOLDER) for file in plan.files) or not tls.is_listening(host):
            return plan
        if any(action.argv == tls.RESTART_COMMAND for action in plan.actions):
            plan = plan._replace(needs_restart=f"{where}: {RESTART_REASON}")
        check = Hook(Stage.RESTARTED, functools.partial(_check_answers, where))
        return plan._replace(hooks=[*plan.hooks, check])


def _check_answers(where: str, host: Host) -> None:
    """Raise PolicyError unless Cockpit accepts a TLS connection."""
    tls.fetch_certificates(host, where)


def _overridden_message(where: str, actual_endpoints: Sequence[object]) -> str:
    """Return the message for a socket that listens elsewhere than our drop-in says."""
    listed = ", ".join(map(str, actual_endpoints)) or "nothing"
    return f"{where}: Cockpit listens on {listed}, by a drop-in that is read after {DROPIN}. Remove that one."


def _listen_streams(options: ListenOptions) -> List[str]:
    """Return the values for systemd's ListenStream: each address with the port, or the port alone for all addresses."""
    if not options.addresses:
        return [str(options.port)]
    return [str(tls.Endpoint(address, options.port)) for address in options.addresses]


def _socket_settings(options: ListenOptions) -> str:
    """Return the text of the drop-in below its header."""
    text = "[Socket]\nListenStream=\n"  # the empty value clears Cockpit's own
    text += "".join(f"ListenStream={stream}\n" for stream in _listen_streams(options))
    if options.addresses:
        text += "FreeBind=yes\n"  # lets the socket start before the network has given the host its address
    return text


def _check_can_bind(host: Host, options: ListenOptions) -> None:
    """Raise PolicyError if the host has none of the addresses, or if another program uses the port."""
    if options.addresses and not any(tls.is_own_address(address) for address in options.addresses):
        hint = "is not an address of this host, so nobody could reach Cockpit. Give one that it has."
        raise values.invalid(options.layers["addresses"][0].where, ", ".join(options.addresses), hint)
    if tls.is_listening(host) and any(endpoint.port == options.port for endpoint in tls.endpoints(host)):
        return  # Cockpit itself has the port
    for address in options.addresses or ALL_ADDRESSES:
        endpoint = tls.Endpoint(address, options.port)
        if _is_in_use(endpoint):
            hint = f"is in use by another program, at {endpoint}. Stop that, or choose another port."
            raise values.invalid(options.where + ".port", options.port, hint)


def _is_in_use(endpoint: tls.Endpoint) -> bool:
    """Try to bind to an endpoint. Return True if that fails because it is in use, and False for any other result."""
    try:
        with endpoint.socket() as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind(endpoint)
    except OSError as error:
        return error.errno == errno.EADDRINUSE
    return False
