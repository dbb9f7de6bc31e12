"""Who holds what through our files, and so who gains and loses by a change."""

from typing import Dict, Iterable, List, Set, Tuple

from .._formats import polkit
from .._host import polkit_files
from .._host.machine import Host
from .._host.sudo import catalog, dropins
from .._host.sudo.tree import DROPINS

Grants = Set[Tuple[str, str]]  # a user or %group, and what it holds
Holdings = Dict[str, Dict[str, List[str]]]


def difference(host: Host) -> Dict[str, Holdings]:
    before, after = _held(host.today()), _held(host)
    return {"gained": _by_holder(after - before), "lost": _by_holder(before - after)}


def unknown_groups(host: Host, gained: Holdings) -> List[str]:
    """Nobody else notices a misspelt group. A command role names a user and a group, of which one is enough."""
    unknown = (
        name for name in gained["groups"] if not host.group(name) and not (name in gained["users"] and host.user(name))
    )
    return [f"The group {name!r} is unknown on this host, so its grant reaches nobody yet." for name in unknown]


def _held(host: Host) -> Grants:
    held: Grants = set()
    names = {}
    for path in host.files_in(DROPINS):
        mark = dropins.marker_of(host, path) if "." not in path[len(DROPINS) :] else {}
        if mark.get("area") == "applications":
            names[catalog.alias_of(mark["name"])] = mark["name"]
        elif mark.get("area") in ("sudoers", "command_roles", "superuser"):
            label = ":".join(filter(None, [mark["area"], mark.get("name")]))
            held.update((who, label) for who in catalog.holders_in(host, host.text(path)))
    perms = host.text(catalog.PERMS) + "\n" + host.text(catalog.ADMIN_PERMS)
    for who, aliases in catalog.holders_in(host, perms).items():
        for alias in aliases - {catalog.PUBLIC}:
            held.add((who, names.get(alias) or (catalog.name_of(alias) if alias.startswith(catalog.PREFIX) else alias)))
    for grant in polkit.parse(polkit_files.SUPERUSER, host.text(polkit_files.SUPERUSER)):
        held.update((who, "superuser") for who in [*grant["users"], *("%" + group for group in grant["groups"])])
    return held


def _by_holder(grants: Iterable[Tuple[str, str]]) -> Holdings:
    holdings: Holdings = {"groups": {}, "users": {}}
    for who, what in sorted(grants):
        kind, name = ("groups", who[1:]) if who.startswith("%") else ("users", who)
        holdings[kind].setdefault(name, []).append(what)
    return holdings
