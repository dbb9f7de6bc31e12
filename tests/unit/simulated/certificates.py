"""Certificates whose dates go by the simulated clock."""

import datetime
import functools

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from .clock import START

PEM = serialization.Encoding.PEM


@functools.cache
def pair(name="console", start=-1, end=90):
    """Return a self-signed certificate and its key, valid between these days from the clock's start."""
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    first, last = (datetime.datetime.fromtimestamp(START + days * 86400, datetime.UTC) for days in (start, end))
    made = x509.CertificateBuilder(subject, subject, key.public_key(), 1, first, last).sign(key, hashes.SHA256())
    private = key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return {"cert": made.public_bytes(PEM).decode(), "key": private.decode()}
