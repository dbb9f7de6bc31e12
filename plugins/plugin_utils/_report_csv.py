# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Render the audit as CSV files that are safe to open in a spreadsheet."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from ._wording import describe_grant_end

Json = dict[str, Any]

# Both files have the column "host" before these.
ACCESS_COLUMNS = (
    "user",
    "can_login",
    "login_refusal",
    "applications",
    "system",
    "root_paths",
    "drift",
    "login_doors",
    "commands",
    "grants",
    "locked",
    "second_factor",
)
FINDING_COLUMNS = ("kind", "problem", "cure", "severity")
BYTE_ORDER_MARK = "\ufeff"  # without it, Excel guesses a code page
# The characters that start a formula, also in their full-width forms.
FORMULA_START = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")


def render_access(profiles: Sequence[Json]) -> str:
    """Return access.csv, which has a row for each user on each host."""
    return _render(profiles, ACCESS_COLUMNS, _access_rows)


def render_findings(profiles: Sequence[Json]) -> str:
    """Return findings.csv, which has a row for each finding on each host."""
    return _render(profiles, FINDING_COLUMNS, lambda profile: profile["findings"])


def _render(profiles: Sequence[Json], columns: Sequence[str], make_rows: Callable[[Json], Iterable[Json]]) -> str:
    """Return a CSV file in which the rows of each audit result (profile) are repeated for each host that gave it."""
    output = io.StringIO()
    output.write(BYTE_ORDER_MARK)
    writer = csv.writer(output, quoting=csv.QUOTE_ALL)
    writer.writerow(["host", *columns])
    for profile in profiles:
        rows = []
        for row in make_rows(profile):
            rows.append([_escape_formula(row[column]) for column in columns])
        for host in profile["hosts"]:
            host_cell = _escape_formula(host)
            for cells in rows:
                writer.writerow([host_cell, *cells])
    return output.getvalue()


def _access_rows(profile: Json) -> Iterator[Json]:
    """Yield a row of access.csv, as cells by column, for each user in one audit result."""
    drift = "not checked"
    if profile["drift_checked"]:
        drift = _yes_or_no(bool(profile["drift"]))
    grant_texts = {grant["name"]: _grant_text(grant) for grant in profile["grants"]}

    for name, user in profile["users"].items():
        root_paths = [_with_source(path["detail"], path) for path in user["root_paths"]]
        commands = [_with_source(f"({rule['runas']}) {rule['command']}", rule) for rule in user["commands"]]
        grants = [grant_texts[grant_name] for grant_name in user["grants"]]
        yield {
            "user": name,
            "can_login": _yes_or_no(user["can_login"]),
            "login_refusal": user["login_refusal"],
            "applications": "; ".join(user["applications"]),
            "system": "; ".join(user["system"]),
            "root_paths": "; ".join(root_paths),
            "drift": drift,
            "login_doors": "; ".join(user["login_doors"]),
            "commands": "; ".join(commands),
            "grants": "; ".join(grants),
            "locked": _yes_or_no(name in profile["locked"]),
            "second_factor": _yes_or_no(user.get("second_factor", False)),
        }


def _escape_formula(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if FORMULA_START.match(cell):
        return "'" + cell
    return cell


def _with_source(text: str, rule: Json) -> str:
    """Return the text, followed by the file or group that gives the rule, and by why it is unusable now, if it is."""
    if rule["blocked_by"]:
        return f"{text} [{rule['via']}, blocked: {rule['blocked_by']}]"
    return f"{text} [{rule['via']}]"


def _grant_text(grant: Json) -> str:
    """Return a grant's name, its end and its reason."""
    text = f"{grant['name']} {describe_grant_end(grant)}"
    if grant["reason"]:
        text += f" ({grant['reason']})"
    return text


def _yes_or_no(value: bool | None) -> str:
    if value is None:
        return "unknown"
    if value:
        return "yes"
    return "no"
