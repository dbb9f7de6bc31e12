# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Phrases that the playbooks' summaries and the audit report share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

MAX_LINES = 30
MAX_HOSTS_NAMED = 3


def count_with_noun(count: int, noun: str) -> str:
    """Return, for example, "1 error" or "2 errors"."""
    if count == 1:
        return f"1 {noun}"
    return f"{count} {noun}s"


def host_count(count: int) -> str:
    """Return, for example, "1 host" or "2 hosts"."""
    return count_with_noun(count, "host")


def limit_lines(lines: list[str], full_list: str = "-v") -> list[str]:
    """Return the first MAX_LINES lines. If there are more, add a line that says that `full_list` shows them all."""
    kept = lines[:MAX_LINES]
    if len(lines) > MAX_LINES:
        kept.append(f"... and {len(lines) - MAX_LINES} more lines like these; {full_list} shows them all")
    return kept


def describe_grant(grant: Mapping[str, Any]) -> str:
    """Return what a grant gives, to whom and for how long, as in "login, db to kim, group ops with no end"."""
    access = []
    if grant["superuser"] or grant.get("sudo"):  # an audit of an earlier release has no `sudo`
        access.append("root")
    if grant["login"]:
        access.append("login")
    access.extend(grant["applications"])

    people = list(grant["users"])
    for group in grant["groups"]:
        people.append(f"group {group}")
    return f"{', '.join(access)} to {', '.join(people)} {describe_grant_end(grant)}"


def describe_grant_end(grant: Mapping[str, Any]) -> str:
    """Return "until" and the time at which a grant ends, or "with no end"."""
    if grant["until"]:
        return f"until {grant['until']}"
    return "with no end"
