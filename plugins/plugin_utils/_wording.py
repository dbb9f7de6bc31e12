"""Counts and lists, kept short."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

MOST_LINES = 30
MOST_HOSTS = 3


def host_count(count: int) -> str:
    return counted(count, "host")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)


def capped(lines: list[str], whole: str = "-v") -> list[str]:
    rest = len(lines) - MOST_LINES
    return lines[:MOST_LINES] + ([f"... and {rest} more lines like these; {whole} shows them all"] if rest > 0 else [])


def grant_terms(grant: Mapping[str, Any]) -> str:
    things = [*["root"] * grant["superuser"], *["login"] * grant["login"], *grant["applications"]]
    people = [*grant["users"], *(f"group {name}" for name in grant["groups"])]
    end = f"until {grant['until']}" if grant["until"] else "with no end"
    return f"{', '.join(things)} to {', '.join(people)} {end}"
