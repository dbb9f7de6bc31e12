"""What has changed between an earlier audit.json and today's answers."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..module_utils._base import values
from ..module_utils._formats.text import decode
from ._wording import grant_terms

Json = dict[str, Any]

FORMAT = 2
OPTION = "cockpit_audit_baseline"
ORDER = ("root", "host", "login", "lock", "grant", "application", "command", "finding")
HELD = ("root", "login", "application", "command")  # the others come and go, but are not gained or lost


class Fact(NamedTuple):
    what: str
    who: str
    name: str = ""


def read(path: str) -> Json:
    try:
        report: Json = json.loads(decode(path, Path(path).expanduser().read_bytes()))
        if report["format"] not in range(1, FORMAT + 1):
            cure = f"is in format {report['format']!r}, and this release reads up to {FORMAT}. Upgrade the collection."
            raise values.refused(OPTION, path, cure)
        changes(report["profiles"], report["profiles"])
        return {"made": str(report["made"]), "profiles": report["profiles"]}
    except OSError as error:
        cure = f"cannot be read: {error.strerror}. Give the path of an earlier audit.json, or leave it out."
        raise values.refused(OPTION, path, cure) from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise values.refused(OPTION, path, "is not a whole audit.json. Give one that the audit wrote.") from None


def changes(before: Sequence[Json], after: Sequence[Json]) -> list[Json]:
    """Each once, with its hosts, and new root first."""
    old, new = ({host: place for place, one in enumerate(side) for host in one["hosts"]} for side in (before, after))
    pairs = defaultdict(list)
    for host in sorted({*old, *new}):
        pairs[old.get(host), new.get(host)].append(host)
    found: dict[tuple[str, Fact], list[str]] = defaultdict(list)
    for (was, now), hosts in pairs.items():
        for change in _between(None if was is None else before[was], None if now is None else after[now]):
            found[change] += hosts
    ordered = sorted(found, key=lambda one: (ORDER.index(one[1].what), one[0] not in ("gains", "new"), one[1]))
    return [{"change": change, **fact._asdict(), "hosts": sorted(found[change, fact])} for change, fact in ordered]


def sentence(change: Json) -> str:
    if change["change"] == "unknown" and change["what"] == "root":
        return f"{change['who']} has root, which may be new: {change['name']}"
    keys = ("who", "change", "what") if change["what"] in HELD else ("change", "what", "who")
    return " ".join(change[key] for key in keys).strip() + (f": {change['name']}" if change["name"] else "")


def _between(old: Json | None, new: Json | None) -> Iterator[tuple[str, Fact]]:
    if new and not (old and _is_audited(old)):  # or root that came meanwhile would never be shown
        yield from (("unknown", fact) for fact in _facts(new, True) if fact.what == "root" and fact.who != "root")
    if old is None or new is None:
        yield ("gone", Fact("host", "", "It is not in this audit.")) if old else ("new", Fact("host", "", "It is new."))
    elif not _is_audited(old) or not _is_audited(new):
        yield "unknown", Fact("host", "", "It gave no answer " + ("then." if _is_audited(new) else "now."))
    else:
        # Format 1 knows neither groups nor commands, and names a way to root in other words.
        is_whole = "groups" in old
        had, has = (set(_facts(profile, is_whole)) for profile in (old, new))
        unsure = {
            name for profile in (old, new) for name, user in profile["users"].items() if user["can_login"] is None
        }
        for fact in had ^ has:
            verbs = ("gains", "loses") if fact.what in HELD else ("new", "gone")
            yield "unknown" if fact.what == "login" and fact.who in unsure else verbs[fact in had], fact


def _is_audited(profile: Json) -> bool:
    return all(finding["kind"] != "not_audited" for finding in profile["findings"])


def _facts(profile: Json, is_whole: bool) -> Iterator[Fact]:
    groups = profile["groups"] if is_whole else {}
    holders = {("everyone" if name == "ALL" else f"group {name}"): group for name, group in groups.items()}
    for who, holder in (*profile["users"].items(), *holders.items()):
        yield from [Fact("login", who)] if holder.get("can_login") else []
        yield from (Fact("application", who, name) for name in (*holder["applications"], *holder.get("system", ())))
        for path in (path for path in holder["root_paths"] if not path.get("blocked_by")):
            yield Fact("root", who, f"{path['detail']} ({path['via']})" if is_whole else "")
        for one in (one for one in (holder["commands"] if is_whole else ()) if not one["blocked_by"]):
            yield Fact(
                "command", who, f"{one['command']}, as {one['runas']}" + ", with no password" * (not one["password"])
            )
    yield from (Fact("lock", name) for name in profile.get("locked", ()))
    yield from (Fact("grant", grant["name"], grant_terms(grant)) for grant in profile.get("grants", ()))
    yield from (Fact("finding", one["kind"], one["problem"] if is_whole else "") for one in profile["findings"])
