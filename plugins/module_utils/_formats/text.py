# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Decode text files, in whatever encoding and with whatever line ends an editor saved them."""

import codecs
import re
from typing import List, Optional

from .._base import limits
from .._base.errors import PolicyError

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Python's "surrogateescape" keeps a byte that is not UTF-8 as the character SURROGATE_OFFSET + byte.
SURROGATE_OFFSET = 0xDC00
UNDECODED_BYTE = re.compile("[\udc80-\udcff]")
EXCERPT_CHARACTERS = 80


def to_bytes(text: str) -> bytes:
    """Encode text as UTF-8, and restore the bytes that `to_text` could not decode.

    Names are passed to the system as bytes, because Python 3.6 assumes ASCII in the C locale.
    """
    return text.encode("utf-8", "surrogateescape")


def to_text(content: bytes) -> str:
    """Decode UTF-8. Invalid bytes are kept as surrogates, so that `to_bytes` can restore them."""
    return content.decode("utf-8", "surrogateescape")


def decode(path: str, content: bytes) -> str:
    """Decode a file in UTF-8, UTF-16 or UTF-32 to text with LF line ends. Reject a file that contains NUL.

    Bytes that are not valid UTF-8 are kept as surrogates, so that they can be written back unchanged.
    """
    encoding = _detect_wide_encoding(content)
    if encoding is None:
        text = to_text(content)
    else:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            raise PolicyError(f"{path}: starts like {encoding.upper()} but is not. Save it as UTF-8.") from None
    text = normalize_line_ends(text)
    if "\0" in text:
        line_number = text[: text.index("\0")].count("\n") + 1
        raise line_error(path, line_number, "holds a NUL byte. Save the file as UTF-8 text.")
    return text


def normalize_line_ends(text: str) -> str:
    """Remove a leading byte order mark, and convert CRLF or CR line ends to LF."""
    text = text.lstrip("\ufeff")
    if "\r" not in text:
        return text
    if "\n" not in text:
        return text.replace("\r", "\n")
    # In a file that has LF line ends, a CR within a line stays. It does not end a comment, for example.
    return "\n".join(line.rstrip("\r") for line in text.split("\n"))


def with_latin1_fallback(text: str) -> str:
    """Replace each byte that was not valid UTF-8 by the character that it stands for in Latin-1."""
    return UNDECODED_BYTE.sub(_as_latin1, text)


def split_lines(text: str) -> List[str]:
    """Split text into lines at LF only. A final LF does not start another line."""
    lines = text.split("\n")
    if not lines[-1]:
        lines.pop()
    return lines


def check_line_count(path: str, text: str) -> None:
    """Raise PolicyError if the text that is planned for a file has more lines than a later run would read."""
    count = len(split_lines(text))
    if count > limits.ITEMS:
        raise PolicyError(
            f"{path} would have {count} lines, and the limit is {limits.ITEMS}. Remove lines from it, or add fewer."
        )


def excerpt(line: str) -> str:
    """Return the start of a line, in quotes, for an error message."""
    return repr(line[:EXCERPT_CHARACTERS])


def line_error(path: str, line_number: int, problem: str) -> PolicyError:
    """Return the error for a problem in one line of a file."""
    return PolicyError(f"{path}, line {line_number}: {problem}")


def _as_latin1(surrogate: "re.Match[str]") -> str:
    """Return the Latin-1 character for one byte that `to_text` kept as a surrogate."""
    return chr(ord(surrogate.group()) - SURROGATE_OFFSET)


def _detect_wide_encoding(content: bytes) -> Optional[str]:
    """Return the name of the encoding if the content looks like UTF-16 or UTF-32, and None otherwise."""
    for mark, encoding in BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the first two characters: if they are ASCII, every other byte is zero.
    even_bytes = content[0:4:2]
    odd_bytes = content[1:4:2]
    if odd_bytes == b"\0\0" and content[0] != 0:
        return "utf-16-le"
    if even_bytes == b"\0\0" and content[1] != 0:
        return "utf-16-be"
    return None
