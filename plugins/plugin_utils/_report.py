# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Combine the hosts' audit answers into one report, and render it as files and as a summary."""

from __future__ import annotations

import base64
import hashlib
import json
import re
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..module_utils._base import times
from ..module_utils._base.values import short_list
from . import _report_csv
from ._baseline import REPORT_FORMAT, describe_change, list_changes
from ._wording import MAX_HOSTS_NAMED, count_with_noun, host_count, limit_lines

Json = dict[str, Any]

PAGE_FOLDER = Path(__file__).parent / "report"
# The parts of the page's script, in the order in which they run. Each uses only those before it.
SCRIPT_FILES = ("elements.js", "profiles.js", "sections.js", "matrix.js", "report.js")
PLACEHOLDER = re.compile(r"@(\w+)@")


def build_report(answers: Mapping[str, str], baseline: Json | None = None) -> Json:
    """Return the content of audit.json, given each host's packed answer and optionally an earlier audit.

    Hosts whose answers are identical share one profile. The profile with the most hosts comes first.
    """
    hosts_by_answer = defaultdict(list)
    for host, answer in answers.items():
        hosts_by_answer[str(answer)].append(str(host))
    profiles = []
    for answer, hosts in hosts_by_answer.items():
        profiles.append({"hosts": sorted(hosts), **json.loads(answer)})
    profiles.sort(key=lambda profile: (-len(profile["hosts"]), profile["hosts"]))

    comparison = None
    if baseline:
        comparison = {"made": baseline["made"], "changes": list_changes(baseline["profiles"], profiles)}
    return {
        "format": REPORT_FORMAT,
        "made": times.format_time(time.time()),
        "baseline": comparison,
        "profiles": profiles,
    }


def render_files(report: Json) -> Iterator[tuple[str, str]]:
    """Yield the name and the text of each of the report's files. They can be large, so one is made at a time."""
    yield "audit.html", render_html(report)
    yield "audit.json", json.dumps(report) + "\n"
    yield "access.csv", _report_csv.render_access(report["profiles"])
    yield "findings.csv", _report_csv.render_findings(report["profiles"])


def summarize(report: Json) -> list[str]:
    """Return the totals, the high findings and the changes since the baseline, for those who read only a job's log."""
    total_hosts = 0
    severity_by_problem = {}
    for profile in report["profiles"]:
        total_hosts += len(profile["hosts"])
        for finding in profile["findings"]:
            severity_by_problem[finding["problem"]] = finding["severity"]
    high_lines = [f"high: {problem}" for problem, severity in severity_by_problem.items() if severity == "high"]

    totals = f"{host_count(total_hosts)}: {count_with_noun(len(severity_by_problem), 'finding')}"
    if high_lines:
        totals += f", {len(high_lines)} of them high"
    lines = [totals, *limit_lines(high_lines, "the report")]

    comparison = report["baseline"]
    if comparison:
        change_lines = []
        for change in comparison["changes"]:
            change_lines.append(f"on {short_list(change['hosts'], MAX_HOSTS_NAMED)}: {describe_change(change)}")
        lines.append(f"{count_with_noun(len(change_lines), 'change')} since {comparison['made']}")
        lines.extend(limit_lines(change_lines, "the report"))
    return lines


def render_html(report: Json) -> str:
    """Return the report as one self-contained page.

    Text from hosts never becomes markup. It is embedded as JSON with "<" escaped, and the page's script shows it only
    through textContent. The page's content security policy allows only that script, by its digest.
    """
    script = "\n".join((PAGE_FOLDER / name).read_text("utf-8") for name in SCRIPT_FILES)
    data = json.dumps(_deduplicate_users(report), separators=(",", ":"))
    replacements = {
        "style": (PAGE_FOLDER / "report.css").read_text("utf-8"),
        "script": script,
        "digest": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "data": data.replace("<", "\\u003c"),
    }
    template = (PAGE_FOLDER / "report.html").read_text("utf-8")
    # Each @name@ is filled in one pass, so that a host's text is never taken for a placeholder.
    return PLACEHOLDER.sub(lambda match: replacements[match.group(1)], template)


def _deduplicate_users(report: Json) -> Json:
    """Return the report with each distinct user entry stored once, in `people`, and `users` as indexes into that.

    Most people have the same access on most hosts, so this keeps the page small.
    """
    people: list[Json] = []
    index_by_entry: dict[str, int] = {}
    profiles = []
    for profile in report["profiles"]:
        indexes = []
        for name, user in profile["users"].items():
            entry = json.dumps([name, user])
            if entry not in index_by_entry:
                index_by_entry[entry] = len(people)
                people.append({"name": name, **user})
            indexes.append(index_by_entry[entry])
        profiles.append({**profile, "users": indexes})
    return {**report, "profiles": profiles, "people": people}
