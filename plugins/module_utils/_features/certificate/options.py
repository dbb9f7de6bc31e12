# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The options under the policy's `certificate`. No error shows a value, because that may be a private key."""

from typing import Iterator, List

from ..._base import limits, values
from ..._base.errors import PolicyError
from ..._base.fields import Record, Scalar
from . import pem


def parse_chain(where: str, value: object) -> str:
    """Return the certificates in PEM text, in a standard layout. Raise PolicyError if the text also has a key."""
    blocks = _parse_blocks(where, value)
    if any(block.is_key for block in blocks):
        raise PolicyError(f"{where}: holds a private key, which everyone could then read. Give the key separately.")
    chain = [block for block in blocks if block.label == pem.CERTIFICATE]
    if not chain or not all(_is_certificate(block.body) for block in chain):
        raise PolicyError(f"{where}: is not a certificate, or is damaged. Give Cockpit's own, and then its chain.")
    return pem.render(chain)


def parse_key(where: str, value: object) -> str:
    """Return the one unencrypted private key in PEM text, in a standard layout."""
    keys = [block for block in _parse_blocks(where, value) if block.is_key]
    if len(keys) != 1 or not keys[0].body or "ENCRYPTED" in keys[0].label:
        raise PolicyError(f"{where}: is not one private key, or is encrypted or damaged. Give it without a passphrase.")
    return pem.render(keys)


def _parse_blocks(where: str, value: object) -> List[pem.Block]:
    """Return the blocks of PEM text. Raise PolicyError if the value is not text, is too long, or has no block."""
    if isinstance(value, str) and len(value) <= limits.CONTENT_CHARACTERS:
        blocks = pem.parse(value)
        if blocks:
            return blocks
    raise PolicyError(
        f"{where}: is not PEM text. Give the text from -----BEGIN on, or a path as cert_file and key_file."
    )


def _is_certificate(der: bytes) -> bool:
    """Return True if a certificate's dates can be read from these bytes."""
    try:
        pem.validity_period(der)
    except ValueError:
        return False
    return True


class CertificateOptions(Record):
    """A certificate and its key, each as text or as a path on the host."""

    cert = Scalar(parse_chain, "", "PEM text: Cockpit's certificate, and then its chain.")
    key = Scalar(parse_key, "", "Its private key as PEM text, with no passphrase. Keep it in a vault.")
    cert_file = Scalar(
        values.path, "", "In place of C(cert), a path on the host. It is linked, so renewals reach Cockpit."
    )
    key_file = Scalar(values.path, "", "In place of C(key), a path on the host.")

    @property
    def is_given(self) -> bool:
        """Whether the policy has any of the options, even with an empty value.

        A lookup that found nothing leaves empty text, which must not be taken for "remove the certificate".
        """
        return bool(self.layers)

    def validate(self) -> Iterator[PolicyError]:
        """Yield an error unless the certificate and the key are each given in exactly one way, or nothing is given."""
        has_one_certificate = bool(self.cert) != bool(self.cert_file)
        has_one_key = bool(self.key) != bool(self.key_file)
        if self.is_valid and self.is_given and not (has_one_certificate and has_one_key):
            yield PolicyError(f"{self.where}: needs one of cert and cert_file, and one of key and key_file. Give both.")
