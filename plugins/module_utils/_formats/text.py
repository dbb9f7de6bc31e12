"""Bytes as editors save them, turned into plain text with LF line ends."""

import codecs
import re

from .._base.errors import Refusal

# UTF-32 comes first: its little-endian mark starts like that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UNDECODED = re.compile("[\udc80-\udcff]")


def to_bytes(text: str) -> bytes:
    """Names go to the system as UTF-8, because Python 3.6 assumes ASCII in the C locale."""
    return text.encode("utf-8", "surrogateescape")


def to_text(name: bytes) -> str:
    return name.decode("utf-8", "surrogateescape")


def decode(path: str, content: bytes) -> str:
    """Bytes that are not UTF-8 stay as surrogates, so that they can be written back unchanged."""
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding) if encoding else to_text(content)
    except UnicodeDecodeError:
        raise Refusal(f"{path}: starts like {encoding.upper()} but is not. Save it as UTF-8.") from None
    text = tidy(text)
    if "\0" in text:
        raise fault(path, text.count("\n", 0, text.index("\0")) + 1, "holds a NUL byte. Save the file as UTF-8 text.")
    return text


def tidy(text: str) -> str:
    text = text.lstrip("\ufeff")
    if "\r" not in text:
        return text
    # In a file that has real line ends, a lone CR does not end a comment.
    return "\n".join(line.rstrip("\r") for line in text.split("\n")) if "\n" in text else text.replace("\r", "\n")


def readable(text: str) -> str:
    """Read as Latin-1 whatever was not UTF-8."""
    return UNDECODED.sub(lambda byte: chr(ord(byte.group()) - 0xDC00), text)


def fault(path: str, line: int, cause: str) -> Refusal:
    return Refusal(f"{path}, line {line}: {cause}")


def _wide_encoding(content: bytes) -> str:
    for mark, encoding in MARKS:
        if content.startswith(mark):
            return encoding
    if content[1:4:2] == b"\0\0" and content[0]:
        return "utf-16-le"
    if content[0:4:2] == b"\0\0" and content[1]:
        return "utf-16-be"
    return ""
