"""Sockets and TLS. The only server is the simulated Cockpit."""

import errno
import socket
import ssl

from cryptography import x509
from cryptography.hazmat.primitives import serialization

from .filesystem import failure

CERTIFICATES = "/etc/cockpit/ws-certs.d"


class Network:
    def __init__(self, machine):
        self.machine = machine
        self.addresses = ["127.0.0.1", "::1", "192.0.2.10"]
        self.busy_ports = {22}
        self.breaks_tls = False

    def replacements(self):
        return {
            socket: {"socket": lambda *_family: Socket(self)},
            ssl: {"SSLContext": lambda _protocol: Context(self.machine)},
        }

    def served_certificate(self):
        """Return the certificate that Cockpit shows, in DER. It is the last by name."""
        paths = [path for path in self.machine.listing(CERTIFICATES) if path.endswith((".cert", ".crt"))]
        if not paths:
            return b"self-signed"
        certificate = x509.load_pem_x509_certificate(self.machine.fs.node(paths[-1]).content)
        return certificate.public_bytes(serialization.Encoding.DER)


class Socket:
    def __init__(self, network):
        self.network = network

    def __enter__(self):
        return self

    def __exit__(self, *_error):
        pass

    def close(self):
        pass

    def setsockopt(self, *_option):
        pass

    def settimeout(self, _seconds):
        pass

    def bind(self, endpoint):
        address, port = endpoint
        if address not in ("", "::", "0.0.0.0", *self.network.addresses):
            raise failure(errno.EADDRNOTAVAIL)
        if port in self.network.busy_ports or port in self.network.machine.systemd.cockpit_ports():
            raise failure(errno.EADDRINUSE)

    def connect(self, endpoint):
        systemd = self.network.machine.systemd
        if endpoint[1] not in systemd.cockpit_ports():
            raise failure(errno.ECONNREFUSED)
        if self.network.breaks_tls:
            raise failure(errno.ECONNRESET)
        systemd.start("cockpit.service")

    def getpeercert(self, binary_form):
        return self.network.served_certificate()


class Context:
    def __init__(self, machine):
        self.machine = machine

    def wrap_socket(self, plain):
        return plain

    def load_cert_chain(self, path, password=None):
        pem = self.machine.fs.node(path).content
        try:
            certificate = x509.load_pem_x509_certificate(pem)
            key = serialization.load_pem_private_key(pem, None)
        except (ValueError, TypeError):
            raise _tls_error("PEM_LIB") from None
        if key.public_key() != certificate.public_key():
            raise _tls_error("KEY_VALUES_MISMATCH")


def _tls_error(reason):
    error = ssl.SSLError(reason)
    error.reason = reason
    return error
