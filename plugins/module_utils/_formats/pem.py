"""Certificates and keys as PEM text, and the dates of a certificate."""

import base64
import binascii
import calendar
import re
from typing import List, NamedTuple, Sequence, Tuple

BLOCK = re.compile(r"-----BEGIN\s([A-Z0-9\s]+)-----(.*?)-----END\s[A-Z0-9\s]+-----", re.DOTALL)
CERTIFICATE = "CERTIFICATE"


class Block(NamedTuple):
    label: str
    body: bytes  # empty if it is encrypted or damaged

    @property
    def is_key(self) -> bool:
        return self.label.endswith("PRIVATE KEY")


def parse(text: str) -> List[Block]:
    """Whatever YAML or a variable has made of the line ends."""
    return [Block(" ".join(label.split()), _decoded(body)) for label, body in BLOCK.findall(text.replace("\\n", "\n"))]


def render(blocks: Sequence[Block]) -> str:
    def lines(block: Block) -> List[str]:
        rows = re.findall(".{1,64}", base64.b64encode(block.body).decode())
        return [f"-----BEGIN {block.label}-----", *rows, f"-----END {block.label}-----"]

    return "".join(line + "\n" for block in blocks for line in lines(block))


def validity(certificate: bytes) -> Tuple[int, int]:
    """Its first and last second, since 1970. Raises ValueError if it is no certificate."""
    try:
        fields = _members(_members(_members(certificate)[0][1])[0][1])
        # After the version, which may be left out: the serial number, the algorithm, the issuer and the dates.
        start, end = (_moment(text) for _tag, text in _members(fields[3 + (fields[0][0] == 0xA0)][1]))
    except IndexError:
        raise ValueError("it is cut short") from None
    return start, end


def _decoded(body: str) -> bytes:
    try:
        return base64.b64decode("".join(body.split()), validate=True)
    except (binascii.Error, ValueError):
        return b""


def _members(der: bytes) -> List[Tuple[int, bytes]]:
    """The tag and the content of each."""
    found, place = [], 0
    while place < len(der):
        tag, length, place = der[place], der[place + 1], place + 2
        if length & 0x80:
            length, place = int.from_bytes(der[place : place + (length & 0x7F)], "big"), place + (length & 0x7F)
        found.append((tag, der[place : place + length]))
        place += length
    return found


def _moment(text: bytes) -> int:
    year, rest = int(text[:-11]), [int(text[place : place + 2]) for place in range(-11, -1, 2)]
    return calendar.timegm((year if year > 99 else year + (1900 if year >= 50 else 2000), *rest))
