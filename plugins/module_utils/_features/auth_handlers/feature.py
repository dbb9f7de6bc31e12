# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`auth_handlers`: the admin's own programs that verify logins, each run as root through a systemd socket unit."""

import functools
import re
from typing import List, Sequence

from ..._base import limits, values
from ..._base.errors import PolicyError
from ..._base.fields import MapOf, Nested
from ..._base.plan import Action, File, Hook, Plan, Stage, text_file
from ..._engine.feature import Feature
from ..._formats import marker, systemd
from ..._host import cockpit
from ..._host.cockpit import HANDLER_SOCKETS
from ..._host.view import Host
from ..._model import root_equivalent
from ..conf.state import ConfSetting, OwnedSettings
from .options import HandlerOptions, parse_scheme

AREA = "auth_handlers"
MIN_COCKPIT_VERSION = 283
START_ATTEMPTS = 3
UNIT_NAME_PREFIX = "cockpit-access-auth-"
UNIT_PATH_PREFIX = f"{systemd.UNITS}/{UNIT_NAME_PREFIX}"
DROPIN_FOLDER = systemd.UNITS + "/cockpit.service.d"
DROPIN = DROPIN_FOLDER + "/50-cockpit-access-auth.conf"
DYNAMIC_GROUP = "cockpit-session-socket"
DYNAMIC_GROUP_UNIT = "cockpit-session-socket-user.service"
WEB_SERVICE_UNITS = (
    "/usr/lib/systemd/system/cockpit-wsinstance-https@.service",
    "/lib/systemd/system/cockpit-wsinstance-https@.service",
)

SOCKET_TEMPLATE = """[Unit]
Description=Socket of the Cockpit login handler for {scheme}
{dependencies}
[Socket]
ListenStream={folder}/{scheme}
SocketGroup={group}
SocketMode=0660
RemoveOnStop=yes
Accept=yes
MaxConnections=1024
"""
# From Cockpit 330 the group exists only while that unit runs, and it may get another id each time.
DYNAMIC_GROUP_DEPENDENCIES = f"""DefaultDependencies=no
Conflicts=shutdown.target
BindsTo={DYNAMIC_GROUP_UNIT}
After={DYNAMIC_GROUP_UNIT}
"""
SERVICE_TEMPLATE = """[Unit]
Description=Cockpit login handler for {scheme}

[Service]
ExecStart=-{command}
StandardInput=socket
StandardError=journal
"""


class AuthHandlersFeature(Feature):
    """Writes a socket unit and a service unit for each handler, and asks `conf` to point Cockpit at the sockets."""

    NAME = "auth_handlers"
    FOLDERS = (systemd.UNITS,)

    auth_handlers = MapOf(
        parse_scheme,
        Nested(HandlerOptions),
        "Login verifiers of your own, for V(bearer) or any other scheme.",
        most=limits.AUTH_HANDLERS,
        hint="Let one handler verify several kinds of token.",
    )

    def plan(self, host: Host) -> Plan:
        """Plan each handler's units, remove those of handlers no longer listed, and check that the sockets start."""
        schemes = list(self.auth_handlers)
        files = []
        for scheme, handler in self.auth_handlers.items():
            files += _unit_files(host, scheme, handler)
        files.append(_cockpit_dropin(schemes))
        dropped_schemes = [scheme for scheme in _installed_schemes(host) if scheme not in schemes]
        for scheme in dropped_schemes:
            files += [File(_socket_path(scheme)), File(_service_path(scheme))]

        warnings = []
        if schemes and cockpit.is_confined(host):
            warnings.append(f"{self.where}: {cockpit.CONFINED_PROBLEM}")
        return Plan(
            files=files,
            warnings=warnings,
            requests=self.requests(),
            actions=_restart_actions([*schemes, *dropped_schemes]),
            hooks=[Hook(Stage.WRITTEN, functools.partial(_check_sockets_start, schemes))],
            folders=[DROPIN_FOLDER],
        )

    def requests(self) -> Sequence[object]:
        """Ask the `conf` feature to set each scheme's UnixPath in cockpit.conf to its handler's socket."""
        settings = []
        for scheme, handler in self.auth_handlers.items():
            socket = f"{HANDLER_SOCKETS}/{scheme}"
            settings.append(ConfSetting(scheme, "UnixPath", socket, handler.where, overriding_key="command"))
        return [OwnedSettings(AREA, settings)]


def _socket_unit(scheme: str) -> str:
    return f"{UNIT_NAME_PREFIX}{scheme}.socket"


def _socket_path(scheme: str) -> str:
    return f"{UNIT_PATH_PREFIX}{scheme}.socket"


def _service_path(scheme: str) -> str:
    return f"{UNIT_PATH_PREFIX}{scheme}@.service"


def _installed_schemes(host: Host) -> List[str]:
    """Return the authentication schemes, such as bearer, for which the host has a socket unit of ours."""
    schemes = []
    for path in host.files_in(systemd.UNITS):
        if path.startswith(UNIT_PATH_PREFIX) and path.endswith(".socket"):
            schemes.append(path[len(UNIT_PATH_PREFIX) : -len(".socket")])
    return schemes


def _cockpit_dropin(schemes: Sequence[str]) -> File:
    """Return the drop-in that starts the handlers' sockets with Cockpit, or its removal if there are no handlers.

    Cockpit starts on demand, after a boot or after it stopped for being idle.
    """
    if not schemes:
        return File(DROPIN)
    sockets = " ".join(_socket_unit(scheme) for scheme in schemes)
    return text_file(DROPIN, f"{marker.header(AREA)}[Unit]\nWants={sockets}\nAfter={sockets}\n")


def _restart_actions(schemes: Sequence[str]) -> List[Action]:
    """Return the commands that stop these schemes' sockets, reload systemd, and start the sockets again.

    Each socket is tried whether or not it exists, so that the same actions serve an undo.
    """
    stops = []
    starts = []
    for scheme in schemes:
        stops.append(Action(["systemctl", "stop", _socket_unit(scheme)], may_fail=True))
        starts.append(Action(["systemctl", "start", _socket_unit(scheme)], may_fail=True))
    return [*stops, Action(["systemctl", "daemon-reload"]), *starts]


def _check_command(host: Host, command: Sequence[str]) -> None:
    """Raise PolicyError if the program is missing, or if anyone but root can change a file that the command names."""
    program = command[0]
    where = values.origin(program)
    if not host.disk.is_program(program):
        raise values.invalid(where, program, "is not an executable file on this host. Install it first.")
    for path in root_equivalent.files_named(host, command):
        weakness = host.disk.writable_by_others(path)
        if weakness:
            raise values.invalid(where, path, f"would decide logins as root, but {weakness}. Let only root write it.")


def _web_service_group(host: Host) -> str:
    """Return the group that Cockpit's web service runs as, from its unit file. It is empty if none is named there."""
    unit_text = "".join(host.text(path) for path in WEB_SERVICE_UNITS)
    match = re.search(r"(?m)^Group=([\w-]+)$", unit_text)
    if match is None:
        return ""
    return match.group(1)


def _unit_files(host: Host, scheme: str, handler: HandlerOptions) -> List[File]:
    """Return the service unit that runs a handler, and the socket unit through which Cockpit's web service calls it.

    Raise PolicyError if the command is missing or unsafe, or if the host lacks systemd or a recent enough Cockpit.
    """
    _check_command(host, handler.command)
    group = _web_service_group(host)
    if not host.has_systemd() or not group or (cockpit.version(host) or 0) < MIN_COCKPIT_VERSION:
        raise PolicyError(
            f"{handler.where}: needs Cockpit {MIN_COCKPIT_VERSION} or later, run by systemd. Install that first."
        )
    dependencies = ""
    if group == DYNAMIC_GROUP:
        dependencies = DYNAMIC_GROUP_DEPENDENCIES
    socket = SOCKET_TEMPLATE.format(scheme=scheme, folder=HANDLER_SOCKETS, group=group, dependencies=dependencies)
    # Cockpit gives a handler the host to log in to as its last argument.
    service = SERVICE_TEMPLATE.format(scheme=scheme, command=systemd.command_line([*handler.command, "localhost"]))
    header = marker.header(AREA)
    return [text_file(_service_path(scheme), header + service), text_file(_socket_path(scheme), header + socket)]


def _check_sockets_start(schemes: Sequence[str], host: Host) -> None:
    """Start each scheme's socket, and raise PolicyError if one does not start.

    Asking whether it is running would not do: a socket stops whenever Cockpit stops for being idle, which may be now.
    """
    for scheme in schemes:
        unit = _socket_unit(scheme)
        if not any(host.run(["systemctl", "start", unit]).ok for _attempt in range(START_ATTEMPTS)):
            raise PolicyError(f"{values.origin(scheme)}: its socket did not start. See 'journalctl -u {unit}'.")
