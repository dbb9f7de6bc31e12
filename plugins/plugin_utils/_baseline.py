# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read an earlier audit.json, the baseline, and list what has changed since then.

An audit holds profiles. A profile is one audit result, with the list of the hosts that gave it. Two profiles are
compared by turning each into a set of facts, such as "ann can log in", and taking the difference.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..module_utils._base import values
from ..module_utils._formats.text import decode
from ._wording import describe_grant

Json = dict[str, Any]

REPORT_FORMAT = 2
OPTION = "cockpit_audit_baseline"
# The kinds of fact, in the order in which their changes are listed.
KINDS = ("root", "host", "login", "lock", "grant", "application", "command", "finding")
# Someone "gains" or "loses" a fact of these kinds. A fact of another kind is "new" or "gone".
ACCESS_KINDS = ("root", "login", "application", "command")


class Fact(NamedTuple):
    """One thing that an audit says about a host."""

    kind: str  # one of KINDS
    subject: str  # a user, a group, the name of a grant or the kind of a finding
    detail: str = ""


class FactChange(NamedTuple):
    """A fact that differs between two audits."""

    verb: str  # "gains", "loses", "new", "gone" or "unknown"
    fact: Fact


def read(path: str) -> Json:
    """Return the time and the profiles of an audit.json. Raise an error that names the option if it is unusable.

    A profile is one audit result, with the list of the hosts that gave it.
    """
    try:
        report: Json = json.loads(decode(path, Path(path).expanduser().read_bytes()))
        if report["format"] not in range(1, REPORT_FORMAT + 1):
            hint = (
                f"is in format {report['format']!r}, and this release reads up to {REPORT_FORMAT}."
                " Upgrade the collection."
            )
            raise values.invalid(OPTION, path, hint)
        # Comparing the report with itself reads every key that a real comparison needs.
        list_changes(report["profiles"], report["profiles"])
        return {"made": str(report["made"]), "profiles": report["profiles"]}
    except OSError as error:
        hint = f"cannot be read: {error.strerror}. Give the path of an earlier audit.json, or leave it out."
        raise values.invalid(OPTION, path, hint) from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise values.invalid(OPTION, path, "is not a complete audit.json. Give one that the audit wrote.") from None


def list_changes(before: Sequence[Json], after: Sequence[Json]) -> list[Json]:
    """Return the changes between two audits' profiles, as audit.json stores them.

    A profile is one audit result, with the list of the hosts that gave it.
    Each change is listed once, with all its hosts. New root access comes first.
    """
    hosts_by_change: dict[FactChange, list[str]] = defaultdict(list)
    for old, new, hosts in _pair_profiles(before, after):
        for change in _compare_profiles(old, new):
            hosts_by_change[change].extend(hosts)

    changes = []
    for change in sorted(hosts_by_change, key=_listing_order):
        changes.append(
            {
                "change": change.verb,
                "what": change.fact.kind,
                "who": change.fact.subject,
                "name": change.fact.detail,
                "hosts": sorted(hosts_by_change[change]),
            }
        )
    return changes


def describe_change(change: Json) -> str:
    """Return one entry of `list_changes` in words, as in "ann gains application: web"."""
    verb, kind, subject, detail = change["change"], change["what"], change["who"], change["name"]
    if verb == "unknown" and kind == "root":
        return f"{subject} has root, which may be new: {detail}"
    text = f"{verb} {kind} {subject}".strip()
    if kind in ACCESS_KINDS:
        text = f"{subject} {verb} {kind}".strip()
    if detail:
        text += f": {detail}"
    return text


def _listing_order(change: FactChange) -> tuple[int, bool, Fact]:
    """Return a sort key: by the order of KINDS, then with additions first, then by subject and detail."""
    is_addition = change.verb in ("gains", "new")
    return KINDS.index(change.fact.kind), not is_addition, change.fact


def _pair_profiles(
    before: Sequence[Json], after: Sequence[Json]
) -> Iterator[tuple[Json | None, Json | None, list[str]]]:
    """Yield each old and new profile that some hosts have, with those hosts, so that a pair is compared only once.

    A profile is one audit result, with the hosts that gave it. It is None if the hosts are not in that audit.
    """
    old_indexes = _profile_index_by_host(before)
    new_indexes = _profile_index_by_host(after)
    hosts_by_pair = defaultdict(list)
    for host in sorted({*old_indexes, *new_indexes}):
        hosts_by_pair[old_indexes.get(host), new_indexes.get(host)].append(host)

    for (old_index, new_index), hosts in hosts_by_pair.items():
        old = new = None
        if old_index is not None:
            old = before[old_index]
        if new_index is not None:
            new = after[new_index]
        yield old, new, hosts


def _profile_index_by_host(profiles: Sequence[Json]) -> dict[str, int]:
    """Return, for each host, the index of the audit result (profile) that lists it."""
    indexes = {}
    for index, profile in enumerate(profiles):
        for host in profile["hosts"]:
            indexes[host] = index
    return indexes


def _compare_profiles(old: Json | None, new: Json | None) -> Iterator[FactChange]:
    """Yield what changed on a host. If it is missing from one audit or gave no answer, say that instead.

    `old` and `new` are the host's audit results, or None where an audit lacks the host. With no old result to compare
    with, everyone other than root who has root now is reported as an "unknown" change.
    """
    if new is None:
        yield FactChange("gone", Fact("host", "", "It is not in this audit."))
        return

    if old is None or not _was_audited(old):
        # The next audit will compare with this one, so root that was gained meanwhile must be shown now or never.
        for fact in _facts(new, detailed=True):
            if fact.kind == "root" and fact.subject != "root":
                yield FactChange("unknown", fact)

    if old is None:
        yield FactChange("new", Fact("host", "", "It is new."))
    elif not _was_audited(new):
        yield FactChange("unknown", Fact("host", "", "It gave no answer now."))
    elif not _was_audited(old):
        yield FactChange("unknown", Fact("host", "", "It gave no answer then."))
    else:
        yield from _compare_facts(old, new)


def _compare_facts(old: Json, new: Json) -> Iterator[FactChange]:
    """Yield a change for each fact, such as "ann can log in", that only one of a host's two audit results has.

    A changed login is "unknown" if either audit could not work out whether that user can log in.
    """
    # An audit.json in the older format 1 has neither groups nor commands, and words its details differently.
    # If the baseline is one, compare only what both formats have.
    detailed = "groups" in old
    old_facts = set(_facts(old, detailed))
    new_facts = set(_facts(new, detailed))
    unknown_logins = _users_with_unknown_login(old) | _users_with_unknown_login(new)

    for fact in old_facts ^ new_facts:
        if fact.kind == "login" and fact.subject in unknown_logins:
            verb = "unknown"
        elif fact.kind in ACCESS_KINDS:
            verb = "gains" if fact in new_facts else "loses"
        else:
            verb = "new" if fact in new_facts else "gone"
        yield FactChange(verb, fact)


def _users_with_unknown_login(profile: Json) -> set[str]:
    """Return the users for whom this audit result could not work out whether they can log in."""
    return {name for name, user in profile["users"].items() if user["can_login"] is None}


def _was_audited(profile: Json) -> bool:
    """Return False if this audit result only says that its hosts could not be audited."""
    return all(finding["kind"] != "not_audited" for finding in profile["findings"])


def _facts(profile: Json, detailed: bool) -> Iterator[Fact]:
    """Yield the facts, such as "ann can log in", of one audit result.

    Unless `detailed`, yield only what an audit.json in the older format 1 has too.
    """
    for name, user in profile["users"].items():
        yield from _access_facts(name, user, detailed)
    if detailed:
        for name, group in profile["groups"].items():
            subject = "everyone" if name == "ALL" else f"group {name}"
            yield from _access_facts(subject, group, detailed)

    for name in profile.get("locked", ()):
        yield Fact("lock", name)
    for grant in profile.get("grants", ()):
        yield Fact("grant", grant["name"], describe_grant(grant))
    for finding in profile["findings"]:
        problem = finding["problem"] if detailed else ""
        yield Fact("finding", finding["kind"], problem)


def _access_facts(subject: str, access: Json, detailed: bool) -> Iterator[Fact]:
    """Yield what one user or group can do. A rule that is blocked gives no access, so it is left out.

    Blocked means granted but not usable now, as for an expired account. Unless `detailed`, commands and the details of
    root access are left out, so that an audit.json in format 1 can be compared.
    """
    if access.get("can_login"):
        yield Fact("login", subject)
    for name in (*access["applications"], *access.get("system", ())):  # "system": NethServer's system modules
        yield Fact("application", subject, name)

    for path in access["root_paths"]:
        if path.get("blocked_by"):
            continue
        detail = f"{path['detail']} ({path['via']})" if detailed else ""
        yield Fact("root", subject, detail)

    if not detailed:
        return
    for command in access["commands"]:
        if command["blocked_by"]:
            continue
        detail = f"{command['command']}, as {command['runas']}"
        if not command["password"]:
            detail += ", with no password"
        yield Fact("command", subject, detail)
