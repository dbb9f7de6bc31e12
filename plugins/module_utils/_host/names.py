"""The policy's names, resolved through the host, and remembered for the times when its directory is down."""

import json
import re
from typing import Any, Dict, Iterable, List, NamedTuple, Optional

from .._base import values
from .._base.paths import STATE
from .._base.plan import File, text_file
from .._base.values import People
from .._formats import marker
from . import accounts
from .machine import Host

MEMORY = STATE + "/names.json"
SSSD = "/etc/sssd/sssd.conf"
MOST_WARNINGS = 10
UNFILLED = "Ansible fills in no template in a mapping's key, so make the whole mapping one template."


class Resolved(NamedTuple):
    name: str  # as the host spells it
    id: Optional[int] = None
    is_local: bool = True


def resolve(host: Host, name: str, is_group: bool) -> Resolved:
    label = "%" * is_group + name
    found = host.group(name) if is_group else host.user(name)
    if not accounts.has_directory(host) or (found and found[0] in _local(host, is_group)):
        return Resolved(found[0], found[2]) if found else Resolved(name)
    if found:
        _memory(host)[label] = [found[0], found[2]]
    known = _memory(host).get(label)
    if known and not found and (host.group if is_group else host.user)(f"#{known[1]}"):  # the id is another's now
        del _memory(host)[label]
        return Resolved(name)
    return Resolved(known[0], known[1], is_local=False) if known else Resolved(name)


def as_host_spells(host: Host, people: People) -> People:
    return People(
        values.unique(resolve(host, name, False).name for name in people.users),
        values.unique(resolve(host, name, True).name for name in people.groups),
    )


def as_people(labels: Iterable[str]) -> People:
    """Users and %groups, apart."""
    listed = list(labels)
    groups = [values.Text.at(values.origin(label), label[1:]) for label in listed if label.startswith("%")]
    return People([label for label in listed if not label.startswith("%")], groups)


def are_same(host: Host, one: str, other: str, is_group: bool) -> bool:
    """sudo takes names that differ only in case for the same, unless the host has both."""
    ids = [resolve(host, name, is_group).id for name in (one, other)]
    return one.lower() == other.lower() if None in ids else ids[0] == ids[1]


def unknown(host: Host, people: People) -> List[str]:
    """Warnings, since nothing else notices a misspelt name."""
    missing = [
        *(("user", name) for name in people.users if not host.user(name)),
        *(("group", name) for name in people.groups if not host.group(name)),
    ]
    rest = len(missing) - MOST_WARNINGS
    lines = [
        f"{values.origin(name)}: the {kind} {name!r} is unknown on this host. "
        + (hint(host, name, kind == "group") or cure_for_unknown(host))
        for kind, name in missing[:MOST_WARNINGS]
    ]
    others = ", ".join(name for _kind, name in missing[MOST_WARNINGS:][:100])
    return lines + ([f"{rest} more names are unknown on this host: {others}."] if rest > 0 else [])


def hint(host: Host, name: str, is_group: bool) -> str:
    """What was probably meant by a name that the host does not know."""
    if "{{" in name:
        return UNFILLED
    own, other = (host.group, host.user) if is_group else (host.user, host.group)
    for domain in _domains(host):
        found = own(f"{name}@{domain}")
        if found:
            return f"Did you mean {found[0]!r}?"
    if other(name):
        return "It is a user: list it under users, or make a grant." if is_group else "It is a group: list it as one."
    return ""


def spelt_otherwise(host: Host, people: People) -> List[str]:
    """Warnings for names that go to sudo as they were written."""
    listed = [*((name, False) for name in people.users), *((name, True) for name in people.groups)]
    own = ((name, resolve(host, name, is_group).name) for name, is_group in listed if name[:1] != "#")
    return [
        f"{values.origin(name)}: sudo may not match {name!r}. Write it as the host does: {spelling!r}."
        for name, spelling in own
        if name.lower() != spelling.lower()
    ]


def cure_for_unknown(host: Host) -> str:
    if accounts.has_directory(host):
        return "The directory may be down: then run again when it is back. If it is not, check the spelling."
    return "Check its spelling, or create it."


def memory_file(host: Host) -> Optional[File]:
    """The file as it should be now, if this run has learnt something."""
    if not accounts.has_directory(host) or _memory(host) == _stored(host):
        return None
    return text_file(MEMORY, json.dumps({"format": marker.FORMAT, "names": _memory(host)}, sort_keys=True), 0o600)


def _domains(host: Host) -> List[str]:
    return re.findall(r"(?m)^\[domain/([^]/]+)\]", host.text(SSSD)) if host.is_file(SSSD) else []


def _local(host: Host, is_group: bool) -> Dict[str, List[str]]:
    return accounts.rows(host, accounts.GROUP if is_group else accounts.PASSWD)


def _memory(host: Host) -> Dict[str, List[Any]]:
    return host.cached("names", lambda: _stored(host))


def _stored(host: Host) -> Dict[str, List[Any]]:
    try:
        stored = marker.checked(MEMORY, json.loads(host.text(MEMORY)))["names"]
        return {label: [str(name), int(number)] for label, (name, number) in stored.items()}
    except (ValueError, KeyError, TypeError, AttributeError):  # it only saves looking names up
        return {}
