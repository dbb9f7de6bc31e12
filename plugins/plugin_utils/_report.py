"""The audit report: what every host answered, folded, as JSON, CSV and HTML."""

from __future__ import annotations

import base64
import csv
import hashlib
import io
import json
import re
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..module_utils._base import times
from ..module_utils._base.values import some
from ._baseline import FORMAT, changes, sentence
from ._wording import MOST_HOSTS, capped, counted, host_count

Json = dict[str, Any]

PAGE = Path(__file__).parent / "report"
NO_POLICY = "The inventory holds no policy for this host, so nothing was checked for drift."
DOUBTS = ("expect holds as far as can be told", "The effects may be incomplete")
FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")


class Fleet:
    """Hosts whose answers are identical form one profile."""

    def __init__(self, packed: Mapping[str, str], baseline: Json | None = None) -> None:
        folded: dict[str, list[str]] = {}
        for host, text in packed.items():
            folded.setdefault(str(text), []).append(str(host))
        self.profiles = [{"hosts": sorted(hosts), **json.loads(text)} for text, hosts in folded.items()]
        self.profiles.sort(key=lambda profile: (-len(profile["hosts"]), profile["hosts"]))
        self.made = times.shown(time.time())
        self.baseline = baseline and {"made": baseline["made"], "changes": changes(baseline["profiles"], self.profiles)}

    def data(self) -> Json:
        return {"format": FORMAT, "made": self.made, "baseline": self.baseline, "profiles": self.profiles}


def pack(info: Json, plan: Json) -> str:
    """One host's part: access_info's result, and what the policy would change. Text is cheap for Ansible to carry."""
    findings = list(info.get("findings", []))

    def note(kind: str, severity: str, problem: str, cure: str) -> None:
        findings.append({"kind": kind, "severity": severity, "problem": problem, "cure": cure})

    is_refused = plan.get("held_back") or plan.get("failed")
    if "users" not in info:
        problem = f"The host could not be audited: {info.get('msg') or 'it gave no answer.'}"
        note("not_audited", "high", problem, "Make it reachable, with root, and run again.")
    elif is_refused:
        note(
            "policy_refused",
            "high",
            f"The policy cannot be applied here: {plan.get('msg')}",
            "Mend the host or the policy.",
        )
    elif plan.get("files"):
        note(
            "drift",
            "high",
            f"These files differ from the policy: {', '.join(plan['files'])}.",
            "Run the rollout playbook.",
        )
    told = " ".join(found["problem"] for found in findings)
    doubts = [warning for warning in plan.get("_warnings", ()) if warning.startswith(DOUBTS)]
    for warning in (one for one in plan.get("_warnings", ()) if one not in doubts):
        problem, _stop, cure = warning.removeprefix("Already wrong in sudoers: ").partition(". ")
        if problem not in told:
            note("policy_warning", "medium", problem.rstrip(".") + ".", cure or "Mend the host or the policy.")
    is_checked = "users" in info and not is_refused and plan.get("_has_policy", False)
    drift = {"files": plan.get("files", []), "missing": plan.get("gained", {}), "extra": plan.get("lost", {})}
    answer = {
        "users": info.get("users", {}),
        "groups": info.get("groups", {}),
        "grants": info.get("grants", []),
        "locked": info.get("locked", []),
        "findings": findings,
        "not_judged": [
            *info.get("not_judged", []),
            *doubts,
            *([] if is_checked or is_refused or "users" not in info else [NO_POLICY]),
        ],
        "drift": drift if drift["files"] else None,
        "drift_checked": is_checked,
    }
    return json.dumps(answer, sort_keys=True)


def summary(fleet: Fleet) -> list[str]:
    """For a job's log, where nobody opens the report."""
    problems = {one["problem"]: one["severity"] for profile in fleet.profiles for one in profile["findings"]}
    high = [f"high: {problem}" for problem, severity in problems.items() if severity == "high"]
    hosts = host_count(sum(len(profile["hosts"]) for profile in fleet.profiles))
    lines = [f"{hosts}: {counted(len(problems), 'finding')}" + (f", {len(high)} of them high" if high else "")]
    lines += capped(high, "the report")
    if fleet.baseline:
        found = fleet.baseline["changes"]
        told = [f"on {some(one['hosts'], MOST_HOSTS)}: {sentence(one)}" for one in found]
        lines += [f"{counted(len(found), 'change')} since {fleet.baseline['made']}", *capped(told, "the report")]
    return lines


def as_json(fleet: Fleet) -> str:
    return json.dumps(fleet.data()) + "\n"


def access_csv(fleet: Fleet) -> str:
    def rows(profile: Json) -> Iterable[Sequence[str]]:
        drifts = _yes_no(bool(profile["drift"])) if profile["drift_checked"] else "not checked"
        grants = {grant["name"]: _with_end(grant) for grant in profile["grants"]}
        for name, user in profile["users"].items():
            paths = "; ".join(_with_source(path["detail"], path) for path in user["root_paths"])
            commands = "; ".join(_with_source(f"({one['runas']}) {one['command']}", one) for one in user["commands"])
            held = ("; ".join(user[key]) for key in ("applications", "system"))
            doors = "; ".join(user["login_doors"])
            later = (
                doors,
                commands,
                "; ".join(grants[one] for one in user["grants"]),
                _yes_no(name in profile["locked"]),
                _yes_no(user.get("second_factor", False)),
            )
            yield name, _yes_no(user["can_login"]), user["login_refusal"], *held, paths, drifts, *later

    columns = ("user", "can_login", "login_refusal", "applications", "system", "root_paths", "drift")
    return _csv(fleet, (*columns, "login_doors", "commands", "grants", "locked", "second_factor"), rows)


def findings_csv(fleet: Fleet) -> str:
    columns = ("kind", "problem", "cure", "severity")
    return _csv(fleet, columns, lambda profile: ([found[key] for key in columns] for found in profile["findings"]))


def as_html(fleet: Fleet) -> str:
    """The data travels as JSON, and the page's script shows it only through textContent."""
    script = (PAGE / "report.js").read_text("utf-8")
    parts = {
        "style": (PAGE / "report.css").read_text("utf-8"),
        "script": script,
        "digest": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "data": json.dumps(_compact(fleet.data()), separators=(",", ":")).replace("<", "\\u003c"),
    }
    return re.sub(r"@(\w+)@", lambda found: parts[found.group(1)], (PAGE / "report.html").read_text("utf-8"))


def _compact(data: Json) -> Json:
    """Most people have the same access on most hosts, so each distinct answer is stored once."""
    places: dict[str, int] = {}
    profiles = [
        {**profile, "users": [places.setdefault(json.dumps(pair), len(places)) for pair in profile["users"].items()]}
        for profile in data["profiles"]
    ]
    return {**data, "profiles": profiles, "people": [{"name": name, **user} for name, user in map(json.loads, places)]}


def _csv(fleet: Fleet, columns: Sequence[str], rows: Callable[[Json], Iterable[Sequence[str]]]) -> str:
    text = io.StringIO()
    text.write("\ufeff")  # or Excel guesses a code page
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    writer.writerow(["host", *columns])
    for profile in fleet.profiles:
        cells = [[_as_text(cell) for cell in row] for row in rows(profile)]
        for host in map(_as_text, profile["hosts"]):
            writer.writerows([host, *row] for row in cells)
    return text.getvalue()


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return "'" + cell if FORMULA.match(cell) else cell


def _with_source(text: str, entry: Json) -> str:
    return f"{text} [{entry['via']}{', blocked: ' + entry['blocked_by'] if entry['blocked_by'] else ''}]"


def _with_end(grant: Json) -> str:
    end = f"until {grant['until']}" if grant["until"] else "with no end"
    return f"{grant['name']} {end}" + (f" ({grant['reason']})" if grant["reason"] else "")


def _yes_no(value: bool | None) -> str:
    return "unknown" if value is None else "yes" if value else "no"


RENDERERS = {"audit.html": as_html, "audit.json": as_json, "access.csv": access_csv, "findings.csv": findings_csv}
