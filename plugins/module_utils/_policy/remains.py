"""What a host still has from keys that are no longer set."""

import contextlib
import re
from typing import Iterator, List

from .._areas.support.area import area_class
from .._base.errors import Errors, Refusal
from .._base.plan import Plan
from .._base.values import some
from .._formats.text import to_bytes
from .._host.machine import Host
from .index import AREAS
from .policy import Policy

MOST_PATHS = 5


def plan(policy: Policy, prefix: str, host: Host) -> Plan:
    return Plan(warnings=list(_warnings(policy, prefix, host)))


def _warnings(policy: Policy, prefix: str, host: Host) -> Iterator[str]:
    for name, entry in AREAS.items():
        unset = [key for key in entry.keys if key in policy.unset]
        # Markers are cheap to look for, and spare most runs the area's code.
        traced = _traced(host, name) if unset else []
        for key in unset if traced else ():
            paths = _pruned(host, key, traced) if area_class(name).may_hold(host, key) else []
            if paths:
                yield (
                    f"{prefix}{key} is not set, but what it wrote is still in force:"
                    f" {some(paths, MOST_PATHS)}."
                    f" Set {prefix}prune to true to take that back, or to false to keep it."
                )


def _traced(host: Host, name: str) -> List[str]:
    trace = re.compile(AREAS[name].trace.encode() or b'"area": "%s",\\s+"owner": "policy"' % name.encode())
    found = []
    for path in (path for folder in AREAS[name].folders for path in host.files_in(folder)):
        with contextlib.suppress(Refusal, OSError):  # what cannot be read is not ours
            found += [path] if trace.search(to_bytes(path) + b"\n" + (host.content(path) or b"")) else []
    return found


def _pruned(host: Host, key: str, traced: List[str]) -> List[str]:
    """The files that pruning would change. Someone's copy of ours has the marker too, but would stay."""
    try:
        after = Policy({}, Errors(), [key]).plan(host)
    except Refusal:
        return traced
    return [path for path in traced if after.followed(path) != host.followed(path)]
