# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Parse and write certificates and keys as PEM text, and read the dates of a certificate."""

import base64
import binascii
import calendar
import re
from typing import List, NamedTuple, Sequence, Tuple

# The groups are the label and the body. Any whitespace is accepted in a label, because YAML may fold a line there.
BLOCK = re.compile(r"-----BEGIN\s([A-Z0-9\s]+)-----(.*?)-----END\s[A-Z0-9\s]+-----", re.DOTALL)
CERTIFICATE = "CERTIFICATE"
LINE_LENGTH = 64

# A certificate's body is in DER, in which each element is a tag, a length and the content.
LONG_LENGTH_FLAG = 0x80  # if it is set in a length's first byte, the other bits count the bytes of the real length
VERSION_TAG = 0xA0
VALIDITY_INDEX = 3  # after the serial number, the signature's algorithm and the issuer
AFTER_YEAR = len("MMDDhhmmssZ")


class Block(NamedTuple):
    """One certificate, key or other object in PEM text."""

    label: str
    body: bytes  # decoded from Base64; empty if it is encrypted or damaged

    @property
    def is_key(self) -> bool:
        """True for a private key of any type."""
        return self.label.endswith("PRIVATE KEY")


class _Element(NamedTuple):
    """One element of DER."""

    tag: int
    content: bytes


def parse(text: str) -> List[Block]:
    """Return the blocks in the text, even if YAML or a variable has turned its line ends into spaces or escapes."""
    blocks = []
    for label, body in BLOCK.findall(text.replace("\\n", "\n")):
        blocks.append(Block(" ".join(label.split()), _decode_base64(body)))
    return blocks


def render(blocks: Sequence[Block]) -> str:
    """Return the blocks as standard PEM text."""
    lines = []
    for block in blocks:
        encoded = base64.b64encode(block.body).decode()
        lines.append(f"-----BEGIN {block.label}-----")
        for start in range(0, len(encoded), LINE_LENGTH):
            lines.append(encoded[start : start + LINE_LENGTH])
        lines.append(f"-----END {block.label}-----")
    return "".join(line + "\n" for line in lines)


def validity_period(certificate: bytes) -> Tuple[int, int]:
    """Return the first and the last second in which a certificate is valid, in seconds since 1970.

    Raise ValueError if the bytes are not an X.509 certificate.
    """
    try:
        whole_certificate = _split_der(certificate)[0]
        signed_part = _split_der(whole_certificate.content)[0]
        fields = _split_der(signed_part.content)
        if fields[0].tag == VERSION_TAG:  # the version is optional
            fields = fields[1:]
        not_before, not_after = _split_der(fields[VALIDITY_INDEX].content)
    except IndexError:
        raise ValueError("it is cut short") from None
    return _parse_time(not_before.content), _parse_time(not_after.content)


def _decode_base64(body: str) -> bytes:
    """Decode Base64 that may have whitespace anywhere. Return b"" if it is invalid."""
    try:
        return base64.b64decode("".join(body.split()), validate=True)
    except (binascii.Error, ValueError):
        return b""


def _split_der(der: bytes) -> List[_Element]:
    """Split DER into its top-level elements. Raise IndexError if it ends between a tag and its length."""
    elements = []
    position = 0
    while position < len(der):
        tag = der[position]
        length = der[position + 1]
        position += 2
        if length & LONG_LENGTH_FLAG:
            length_size = length - LONG_LENGTH_FLAG
            length = int.from_bytes(der[position : position + length_size], "big")
            position += length_size
        elements.append(_Element(tag, der[position : position + length]))
        position += length
    return elements


def _parse_time(text: bytes) -> int:
    """Convert YYMMDDhhmmssZ or YYYYMMDDhhmmssZ to seconds since 1970. A two-digit year is from 1950 to 2049."""
    year = int(text[:-AFTER_YEAR])
    if year < 50:
        year += 2000
    elif year < 100:
        year += 1900
    digits = text[-AFTER_YEAR:-1]
    month_to_second = [int(digits[start : start + 2]) for start in range(0, len(digits), 2)]
    return calendar.timegm((year, *month_to_second))
