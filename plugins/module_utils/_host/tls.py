"""Where Cockpit listens and which certificate it serves: by its files, and by a real connection."""

import contextlib
import os
import re
import socket
import tempfile
from typing import List, NamedTuple, Optional

from .._base import times
from .._base.errors import Refusal
from .._base.paths import RUN
from .._base.plan import Plan
from .._formats import pem, systemd
from . import cockpit
from .machine import Host

FOLDER = cockpit.ETC + "/ws-certs.d"
OURS = FOLDER + "/zz-cockpit-access.cert"
SOCKET = "cockpit.socket"
DROPINS = f"{systemd.UNITS}/{SOCKET}.d"
RESTART = ["systemctl", "restart", SOCKET]
# Failed starts use up the limits of the service's helpers too.
RESET = ["systemctl", "reset-failed", "cockpit.s*", "cockpit-ws*", "cockpit-session*"]
MOVING = "moving Cockpit's socket ends its sessions."
DEFAULT_PORT = 9090
SECONDS = 60
SOON_DAYS = 30


class Endpoint(NamedTuple):
    address: str
    port: int

    def __str__(self) -> str:
        return f"[{self.address}]:{self.port}" if ":" in self.address else f"{self.address}:{self.port}"

    def socket(self) -> socket.socket:
        return socket.socket(socket.AF_INET6 if ":" in self.address else socket.AF_INET)


def served(host: Host) -> Optional[str]:
    """The last by name. Cockpit never falls back to another."""
    named = (path for path in {*host.entries(FOLDER), *host.files_in(FOLDER)} if path.endswith((".cert", ".crt")))
    return max((path for path in named if path not in host.planned or host.planned[path].exists), default=None)


def key_of(certificate: str) -> str:
    return certificate.rpartition(".")[0] + ".key"


def mismatch(certificate: str, key: str) -> str:
    """Why these texts cannot be served together; empty if they can. OpenSSL reads only files."""
    import ssl

    os.makedirs(RUN, 0o750, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", dir=RUN) as pair:
        pair.write(certificate + key)
        pair.flush()
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(pair.name, password="")
        except ssl.SSLError as error:
            is_other = re.search("MISMATCH|NO_CERTIFICATE_ASSIGNED|NO_PRIVATE_KEY", str(error.reason))
            return (
                "the key is not that of the first certificate" if is_other else f"OpenSSL says {error.reason or 'no'}"
            )
    return ""


def untimely(host: Host, certificate: bytes, days: int = 0) -> str:
    """Why it is not valid from now for that many days; empty if it is."""
    start, end = pem.validity(certificate)
    if start > host.now():
        return f"is not valid before {times.shown(start)}"
    verb = "expired" if end < host.now() else "ends"
    return f"{verb} at {times.shown(end)}" if end < host.now() + days * 86400 else ""


def is_listening(host: Host) -> bool:
    return host.has_systemd() and host.cached("listens", lambda: host.run(["systemctl", "is-active", SOCKET]).ok)


def endpoints(host: Host) -> List[Endpoint]:
    said = host.run(["systemctl", "show", "--property=Listen", SOCKET]).stdout
    return [Endpoint(one, int(port)) for one, port in re.findall(r"=\[?([0-9a-f.:]+?)\]?:([0-9]+) \(Stream", said)]


def streams(host: Host) -> List[str]:
    """What the socket's drop-ins make it listen on, as planned."""
    found = [str(DEFAULT_PORT)]
    texts = (host.text(path) for path in host.files_in(DROPINS) if path.endswith(".conf"))
    for value in re.findall(r"(?m)^\s*ListenStream[ \t]*=(.*)$", "\n".join(texts)):
        found = [*found, value.strip()] if value.strip() else []
    return found


def is_own(address: str) -> bool:
    with contextlib.suppress(OSError), Endpoint(address, 0).socket() as probe:
        probe.bind((address, 0))
        return True
    return False


def fetch(host: Host, where: str) -> List[bytes]:
    """The certificate that Cockpit shows at each of this host's own addresses on which it listens."""
    import ssl

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE  # the caller knows which one to expect
    found = []
    for endpoint in endpoints(host):
        near = endpoint._replace(address="127.0.0.1") if endpoint.address in ("::", "0.0.0.0") else endpoint
        try:
            with context.wrap_socket(near.socket()) as connection:
                connection.settimeout(SECONDS)
                if is_own(near.address):
                    connection.connect(near)
                    found.append(connection.getpeercert(binary_form=True) or b"")
        except OSError as error:
            cure = "See 'journalctl -u cockpit.service'."
            raise Refusal(f"{where}: Cockpit made no TLS connection at {near}: {error}. {cure}") from None
    return found


def verified(host: Host, undo: Plan, where: str) -> Plan:
    """An undo of the port or the certificate has to answer too."""
    if not any(file.path.startswith((FOLDER, DROPINS)) for file in undo.files) or not is_listening(host):
        return undo
    moves = any(action.argv == RESTART for action in undo.actions)
    return undo._replace(probes=[lambda: fetch(host, where)], needs_restart=f"{where}: {MOVING}" * moves)
