"""`auth_handlers`: a verifier of the user's own, run as root for each login through a socket unit."""

import re
from typing import Iterator, List, Sequence

from .._base import values
from .._base.errors import Refusal
from .._base.plan import Action, File, Plan, text_file
from .._base.values import Options
from .._formats import conf_keys, marker, systemd
from .._host import cockpit
from .._host.machine import Host
from .conf import HANDLER_SOCKETS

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


def plan(host: Host, options: Options) -> Plan:
    given = values.mapping(AREA, options[AREA])
    handlers = {_scheme(name): _command(host, f"{AREA}.{name}", body) for name, body in given.items()}
    files = [file for scheme, words in handlers.items() for file in _units(host, scheme, words)]
    gone = [scheme for scheme in installed_schemes(host) if scheme not in handlers]
    sockets = " ".join(map(_socket, handlers))
    # Cockpit starts on demand, after a boot or an idle spell, and brings the sockets with it.
    files.append(
        text_file(HOOK, f"{marker.header(AREA)}[Unit]\nWants={sockets}\nAfter={sockets}\n" if handlers else None)
    )
    files += [File(PREFIX + scheme + suffix) for scheme in gone for suffix in (".socket", "@.service")]
    # Each is tried whether or not it exists, so that the same pokes serve an undo.
    stops, starts = (
        [Action(["systemctl", verb, _socket(scheme)], may_fail=True) for scheme in [*handlers, *gone]]
        for verb in ("stop", "start")
    )
    return Plan(
        files=files,
        pokes=[*stops, Action(["systemctl", "daemon-reload"]), *starts],
        checks=[lambda: _check_listening(host, list(handlers))],
        folders=[HOOK_FOLDER],
    )


def installed_schemes(host: Host) -> List[str]:
    found = (path for path in host.files_in(systemd.UNITS) if path.startswith(PREFIX) and path.endswith(".socket"))
    return [path[len(PREFIX) : -len(".socket")] for path in found]


def _socket(scheme: str) -> str:
    return f"{PREFIX.rpartition('/')[2]}{scheme}.socket"


def _scheme(name: str) -> str:
    cure = "cannot name a scheme. Use up to 60 letters, digits, '_' and '-'."
    scheme = values.matching(AREA, name, r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}", cure).lower()
    if not conf_keys.is_scheme(scheme):
        raise values.refused(
            AREA, name, "is a section of cockpit.conf, not a scheme. Use bearer, or a name of your own."
        )
    return scheme


def _command(host: Host, where: str, body: object) -> List[str]:
    value = values.mapping(where, body, ("command",)).get("command")
    words = values.command_line(f"{where}.command", value or "")
    if not host.is_program(words[0]):
        raise values.refused(f"{where}.command", words[0], "is not an executable file on this host. Install it first.")
    if re.search(r"[\"'\\]", words[0]):
        raise values.refused(
            f"{where}.command", words[0], "has a quote or a backslash, which systemd refuses. Rename it."
        )
    for path in _files_named(host, words):
        weakness = host.writable_by_others(path)
        if weakness:
            raise values.refused(
                f"{where}.command", path, f"would decide logins as root, but {weakness}. Let only root write it."
            )
    return words


def _files_named(host: Host, words: Sequence[str]) -> Iterator[str]:
    """The program, its interpreter, and any argument that is a path, such as a script."""
    yield from (path for word in words for path in (word, word.partition("=")[2]) if path.startswith("/"))
    interpreter = re.match(rb"#!\s*(/[!-~]+)", host.head(words[0]))
    if interpreter:
        yield interpreter.group(1).decode()


def _units(host: Host, scheme: str, words: Sequence[str]) -> List[File]:
    group = re.search(r"(?m)^Group=([\w-]+)$", "".join(map(host.text, WEB_SERVICE_UNITS)))
    if not host.has_systemd() or group is None or (cockpit.version(host) or 0) < 283:
        raise Refusal(f"{AREA}.{scheme}: needs Cockpit 283 or later, run by systemd. Install that first.")
    dependencies = DYNAMIC_GROUP if group.group(1) == "cockpit-session-socket" else ""
    socket = SOCKET.format(scheme=scheme, folder=HANDLER_SOCKETS, group=group.group(1), dependencies=dependencies)
    # Cockpit gives a handler the host to log in to as its last argument.
    service = SERVICE.format(scheme=scheme, command=systemd.command_line([*words, "localhost"]))
    header = marker.header(AREA)
    return [
        text_file(f"{PREFIX}{scheme}@.service", header + service),
        text_file(f"{PREFIX}{scheme}.socket", header + socket),
    ]


def _check_listening(host: Host, schemes: Sequence[str]) -> None:
    for scheme in schemes:
        if not host.run(["systemctl", "is-active", _socket(scheme)]).ok:
            raise Refusal(f"{AREA}.{scheme}: its socket did not start. See 'journalctl -u {_socket(scheme)}'.")
