"""Certificates for tests."""

import datetime

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

PEM = serialization.Encoding.PEM


def pair(name="console", start=-1, end=90):
    """A self-signed certificate and its key, valid between these days from now."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    first, last = (now + datetime.timedelta(days) for days in (start, end))
    made = x509.CertificateBuilder(subject, subject, key.public_key(), 1, first, last).sign(key, hashes.SHA256())
    private = key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return {"cert": made.public_bytes(PEM).decode(), "key": private.decode()}
