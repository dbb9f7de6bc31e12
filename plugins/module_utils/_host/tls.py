# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find out where Cockpit listens and which certificate it serves, from its files and by a real connection."""

import re
import socket
from typing import List, NamedTuple, Optional

from .._base.errors import PolicyError
from .._formats import systemd
from . import cockpit
from .view import Host, cached_fact

FOLDER = cockpit.ETC + "/ws-certs.d"
SOCKET = "cockpit.socket"
DROPINS = f"{systemd.UNITS}/{SOCKET}.d"
RESTART_COMMAND = ["systemctl", "restart", SOCKET]
# Failed starts also use up the start limits of the service's helper units, so those are reset too.
RESET_FAILED_COMMAND = ["systemctl", "reset-failed", "cockpit.s*", "cockpit-ws*", "cockpit-session*"]
DEFAULT_PORT = 9090
TIMEOUT_SECONDS = 60
ALL_ADDRESSES = ("::", "0.0.0.0")
# A line such as "Listen=[::]:9090 (Stream)". The groups are the address, without brackets, and the port.
LISTEN_PROPERTY = r"=\[?([0-9a-f.:]+?)\]?:([0-9]+) \(Stream"


class Endpoint(NamedTuple):
    """An IPv4 or IPv6 address, and a TCP port."""

    address: str
    port: int

    def __str__(self) -> str:
        if self.is_ipv6:
            return f"[{self.address}]:{self.port}"
        return f"{self.address}:{self.port}"

    @property
    def is_ipv6(self) -> bool:
        return ":" in self.address

    def socket(self) -> socket.socket:
        """Return a new, unconnected socket of the right family for this address."""
        if self.is_ipv6:
            return socket.socket(socket.AF_INET6)
        return socket.socket(socket.AF_INET)


def served_certificate(host: Host) -> Optional[str]:
    """Return the path of the certificate that Cockpit serves, or None if it has none.

    Cockpit takes the last one by name, even if that is broken or not a regular file. It never falls back to another.
    """
    certificates = []
    for path in {*host.disk.entries(FOLDER), *host.files_in(FOLDER)}:
        will_be_removed = path in host.planned and not host.planned[path].exists
        if path.endswith((".cert", ".crt")) and not will_be_removed:
            certificates.append(path)
    return max(certificates, default=None)


def key_path(certificate: str) -> str:
    """Return the path at which Cockpit looks for a certificate's private key."""
    return certificate.rpartition(".")[0] + ".key"


@cached_fact
def is_listening(host: Host) -> bool:
    """Return True if Cockpit's socket unit is active."""
    return host.has_systemd() and host.run(["systemctl", "is-active", SOCKET]).ok


def endpoints(host: Host) -> List[Endpoint]:
    """Ask systemd for the TCP addresses and ports of Cockpit's socket unit."""
    output = host.run(["systemctl", "show", "--property=Listen", SOCKET])
    return [Endpoint(address, int(port)) for address, port in re.findall(LISTEN_PROPERTY, output.stdout)]


def configured_streams(host: Host) -> List[str]:
    """Return the `ListenStream` values of Cockpit's socket unit, once its planned drop-ins are applied."""
    texts = [host.text(path) for path in host.files_in(DROPINS) if path.endswith(".conf")]
    listen_streams = [str(DEFAULT_PORT)]
    for value in re.findall(r"(?m)^\s*ListenStream[ \t]*=(.*)$", "\n".join(texts)):
        if value.strip():
            listen_streams.append(value.strip())
        else:  # an empty value drops all earlier ones
            listen_streams = []
    return listen_streams


def is_own_address(address: str) -> bool:
    """Return True if an IP address belongs to this host, which is so if a socket can be bound to it."""
    try:
        with Endpoint(address, 0).socket() as probe:
            probe.bind((address, 0))
    except OSError:
        return False
    return True


def fetch_certificates(host: Host, where: str) -> List[bytes]:
    """Connect to Cockpit at each of the host's own addresses on which it listens. Return the certificates, as DER.

    A wildcard address is tried at 127.0.0.1. If a connection fails, raise PolicyError about the option at `where`.
    """
    import ssl

    # Nothing is verified here, because the caller knows which certificate to expect.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE

    certificates = []
    for endpoint in endpoints(host):
        target = endpoint
        if endpoint.address in ALL_ADDRESSES:
            target = Endpoint("127.0.0.1", endpoint.port)
        try:
            with context.wrap_socket(target.socket()) as connection:
                connection.settimeout(TIMEOUT_SECONDS)
                if is_own_address(target.address):
                    connection.connect(target)
                    certificates.append(connection.getpeercert(binary_form=True) or b"")
        except OSError as error:
            raise PolicyError(
                f"{where}: Cockpit made no TLS connection at {target}: {error}. See 'journalctl -u cockpit.service'."
            ) from None
    return certificates
