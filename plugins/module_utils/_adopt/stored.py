"""Stored delegations and admins, and the rules for which there is no key."""

from typing import Iterator

from .._host import polkit_files, store
from .._host.machine import Host
from .._host.sudo import catalog, dropins
from .._host.sudo.tree import DROPINS, Tree, is_dropin
from .dropins import delegations_by_hand
from .piece import Piece, left_out


def of_delegations(host: Host) -> Iterator[Piece]:
    stored, known = store.Store(host, None), catalog.Catalog.of(host)
    held = {group: list(filter(known.find, routes)) for group, routes in stored.delegations.items()}
    for group, routes in stored.delegations.items():
        for name in (name for name in routes if name not in held[group]):
            yield left_out(f"{stored.path}: {name} for {group}", "This host lacks that application.")
    admins = {key: list(listed) for key, listed in stored.admins._asdict().items() if listed}
    if held or admins:
        delegations = {group: routes for group, routes in held.items() if routes}
        yield Piece(stored.path, {"delegations": delegations, **({"admins": admins} if admins else {})})
    elif catalog.PERMS in known.tree.files and not dropins.writer_of(host, catalog.PERMS):
        by_hand = delegations_by_hand(host)
        why_not = "It gives more than applications to groups, which is all that a delegation can."
        yield Piece(catalog.PERMS, {"delegations": by_hand}) if by_hand else left_out(catalog.PERMS, why_not)


def of_the_rest(host: Host) -> Iterator[Piece]:
    tree = Tree.of(host)
    for path, statements in tree.files.items():
        people = dict.fromkeys(who for one in statements if one.kind == "rule" for who in one.who if who != "root")
        if people and not is_dropin(path):
            yield left_out(path, f"It has rules for {', '.join(people)}, but a policy manages only {DROPINS}.")
    for path in tree.files:
        writer, package = dropins.writer_of(host, path), path.startswith(DROPINS) and dropins.shipped_by(host, path)
        if package and tree.files[path]:
            yield left_out(path, f"It belongs to the package {package}.")
        elif writer in ("applications", "sudoers") and dropins.marker_of(host, path)["owner"] != "policy":
            yield left_out(path, "A module of this collection keeps it.")
        elif writer in ("command_roles", "superuser", "reauthorize", "grants", "locked_users"):
            yield left_out(path, f"This collection keeps it, under {writer}.")
    for path in host.files_in(polkit_files.RULES):
        if path.endswith(".rules") and not dropins.marker_of(host, path):
            yield left_out(path, "A policy has no key for hand-written polkit rules.")
