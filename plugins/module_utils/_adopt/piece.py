"""One thing that a host has, as a part of a policy."""

from typing import Any, Dict, NamedTuple, Optional

Json = Dict[str, Any]


class Piece(NamedTuple):
    source: str
    policy: Optional[Json] = None  # None if it is left out
    why_not: str = ""
    is_vital: bool = False  # its key cannot be set without it


def left_out(source: str, why_not: str) -> Piece:
    return Piece(source, None, why_not)
