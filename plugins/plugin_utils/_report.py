"""The audit report: what every host answered, folded, as JSON, CSV and HTML."""

from __future__ import annotations

import base64
import csv
import hashlib
import io
import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

Json = dict[str, Any]

FORMAT = 1
PAGE = Path(__file__).parent / "report"
FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")


class Fleet:
    """Hosts whose answers are identical form one profile."""

    def __init__(self, packed: Mapping[str, str]) -> None:
        folded: dict[str, list[str]] = {}
        for host, text in packed.items():
            folded.setdefault(str(text), []).append(str(host))
        self.profiles = [{"hosts": sorted(hosts), **json.loads(text)} for text, hosts in folded.items()]
        self.profiles.sort(key=lambda profile: (-len(profile["hosts"]), profile["hosts"]))

    def data(self) -> Json:
        made = datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ")
        return {"format": FORMAT, "made": made, "profiles": self.profiles}


def pack(info: Json, plan: Json) -> str:
    """One host's part: access_info's result, and what the policy would change. Text is cheap for Ansible to carry."""
    findings = list(info.get("findings", []))
    if "users" not in info:
        problem = f"The host could not be audited: {info.get('msg') or 'it gave no answer.'}"
        findings.append(
            {"kind": "not_audited", "problem": problem, "cure": "Make it reachable, with root, and run again."}
        )
    elif plan.get("failed") or plan.get("unreachable"):
        problem = f"The policy cannot be applied here: {plan.get('msg')}"
        findings.append({"kind": "policy_refused", "problem": problem, "cure": "Mend the host or the policy."})
    elif plan.get("files"):
        problem = f"These files differ from the policy: {', '.join(plan['files'])}."
        findings.append({"kind": "drift", "problem": problem, "cure": "Run the rollout playbook."})
    drift = {"files": plan.get("files", []), "missing": plan.get("gained", {}), "extra": plan.get("lost", {})}
    answer = {
        "users": info.get("users", {}),
        "findings": findings,
        "not_judged": info.get("not_judged", []),
        "drift": drift if drift["files"] else None,
    }
    return json.dumps(answer, sort_keys=True)


def as_json(fleet: Fleet) -> str:
    return json.dumps(fleet.data()) + "\n"


def access_csv(fleet: Fleet) -> str:
    def rows(profile: Json) -> Iterable[Sequence[str]]:
        drifts = _yes_no(bool(profile["drift"]))
        for name, user in profile["users"].items():
            paths = "; ".join(path["detail"] for path in user["root_paths"])
            held = ("; ".join(user[key]) for key in ("applications", "system"))
            yield name, _yes_no(user["can_login"]), user["login_refusal"], *held, paths, drifts

    return _csv(fleet, ("user", "can_login", "login_refusal", "applications", "system", "root_paths", "drift"), rows)


def findings_csv(fleet: Fleet) -> str:
    columns = ("kind", "problem", "cure")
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


def _yes_no(value: bool) -> str:
    return "yes" if value else "no"


RENDERERS = {"audit.html": as_html, "audit.json": as_json, "access.csv": access_csv, "findings.csv": findings_csv}
