"""`auth_handlers`: a verifier of the user's own, run as root for each login through a socket unit."""

import re
from typing import List, Sequence

from .._access import danger
from .._base import values
from .._base.errors import Refusal
from .._base.fields import MapOf, Nested, Record, Scalar
from .._base.plan import Action, File, Plan, text_file
from .._formats import conf_keys, marker, systemd
from .._host import cockpit
from .._host.cockpit import HANDLER_SOCKETS
from .._host.machine import Host
from .support.area import Area
from .support.requests import OwnedSettings, Setting

AREA = "auth_handlers"
PREFIX = systemd.UNITS + "/cockpit-access-auth-"
HOOK_FOLDER = systemd.UNITS + "/cockpit.service.d"
HOOK = HOOK_FOLDER + "/50-cockpit-access-auth.conf"
DYNAMIC_GROUP_UNIT = "cockpit-session-socket-user.service"
WEB_SERVICE_UNITS = tuple(
    f"{folder}/systemd/system/cockpit-wsinstance-https@.service" for folder in ("/usr/lib", "/lib")
)

SOCKET = """[Unit]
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
DYNAMIC_GROUP = f"""DefaultDependencies=no
Conflicts=shutdown.target
BindsTo={DYNAMIC_GROUP_UNIT}
After={DYNAMIC_GROUP_UNIT}
"""
SERVICE = """[Unit]
Description=Cockpit login handler for {scheme}

[Service]
ExecStart=-{command}
StandardInput=socket
StandardError=journal
"""


def _scheme(where: str, name: object) -> str:
    cure = "cannot name a scheme. Use up to 60 letters, digits, '_' and '-'."
    scheme = values.matching(where, name, r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}", cure).lower()
    if not conf_keys.is_scheme(scheme):
        raise values.refused(
            where, name, "is a section of cockpit.conf, not a scheme. Use bearer, or a name of your own."
        )
    return scheme


def _command(where: str, value: object) -> Sequence[str]:
    program, *arguments = values.command_line(where, value)
    if re.search(r"[\"'\\]", program):
        raise values.refused(where, program, "has a quote or a backslash, which systemd refuses. Rename it.")
    return [values.Text.at(where, program), *arguments]


class Handler(Record):
    command = Scalar[Sequence[str]](
        _command,
        (),
        "Verifies a login and starts its session. It runs as root through a socket unit, with V(localhost) as its last"
        " argument. Only root may be able to write it.",
        required=True,
    )


class AuthHandlersArea(Area):
    FOLDERS = (systemd.UNITS,)

    auth_handlers = MapOf(_scheme, Nested(Handler), "Login verifiers of your own, for V(bearer) or any other scheme.")

    def settings(self) -> List[Setting]:
        return [
            Setting(scheme, "UnixPath", f"{HANDLER_SOCKETS}/{scheme}", handler.where, rival="command")
            for scheme, handler in self.auth_handlers.items()
        ]

    def plan(self, host: Host) -> Plan:
        handlers = self.auth_handlers
        files = [file for scheme, handler in handlers.items() for file in _units(host, scheme, handler)]
        gone = [scheme for scheme in _installed_schemes(host) if scheme not in handlers]
        sockets = " ".join(map(_socket, handlers))
        # Cockpit starts on demand, after a boot or an idle spell, and brings the sockets with it.
        hook = f"{marker.header(AREA)}[Unit]\nWants={sockets}\nAfter={sockets}\n"
        files.append(text_file(HOOK, hook if handlers else None))
        files += [File(PREFIX + scheme + suffix) for scheme in gone for suffix in (".socket", "@.service")]
        # Each is tried whether or not it exists, so that the same actions serve an undo.
        stops, starts = (
            [Action(["systemctl", verb, _socket(scheme)], may_fail=True) for scheme in [*handlers, *gone]]
            for verb in ("stop", "start")
        )
        return Plan(
            files=files,
            warnings=[f"{self.where}: {cockpit.CONFINED}"] if handlers and cockpit.is_confined(host) else [],
            requests=[OwnedSettings(AREA, self.settings())],
            actions=[*stops, Action(["systemctl", "daemon-reload"]), *starts],
            checks=[lambda: _check_listening(host, list(handlers))],
            folders=[HOOK_FOLDER],
        )


def _installed_schemes(host: Host) -> List[str]:
    found = (path for path in host.files_in(systemd.UNITS) if path.startswith(PREFIX) and path.endswith(".socket"))
    return [path[len(PREFIX) : -len(".socket")] for path in found]


def _socket(scheme: str) -> str:
    return f"{PREFIX.rpartition('/')[2]}{scheme}.socket"


def _check_command(host: Host, words: Sequence[str]) -> None:
    where = values.origin(words[0])
    if not host.is_program(words[0]):
        raise values.refused(where, words[0], "is not an executable file on this host. Install it first.")
    for path in danger.files_named(host, words):
        weakness = host.writable_by_others(path)
        if weakness:
            raise values.refused(where, path, f"would decide logins as root, but {weakness}. Let only root write it.")


def _units(host: Host, scheme: str, handler: Handler) -> List[File]:
    _check_command(host, handler.command)
    group = re.search(r"(?m)^Group=([\w-]+)$", "".join(map(host.text, WEB_SERVICE_UNITS)))
    if not host.has_systemd() or group is None or (cockpit.version(host) or 0) < 283:
        raise Refusal(f"{handler.where}: needs Cockpit 283 or later, run by systemd. Install that first.")
    dependencies = DYNAMIC_GROUP if group.group(1) == "cockpit-session-socket" else ""
    socket = SOCKET.format(scheme=scheme, folder=HANDLER_SOCKETS, group=group.group(1), dependencies=dependencies)
    # Cockpit gives a handler the host to log in to as its last argument.
    service = SERVICE.format(scheme=scheme, command=systemd.command_line([*handler.command, "localhost"]))
    header = marker.header(AREA)
    return [
        text_file(f"{PREFIX}{scheme}@.service", header + service),
        text_file(f"{PREFIX}{scheme}.socket", header + socket),
    ]


def _check_listening(host: Host, schemes: Sequence[str]) -> None:
    """A socket stops when Cockpit idles out, which may be just now. So what counts is that it can start."""
    for scheme in schemes:
        if not any(host.run(["systemctl", "start", _socket(scheme)]).ok for _attempt in range(3)):
            raise Refusal(f"{values.origin(scheme)}: its socket did not start. See 'journalctl -u {_socket(scheme)}'.")
