# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Reads the host's delegations and admins as the policy keys `delegations` and `admins`."""

from typing import Iterator, Optional

from .._catalog import catalog, managed_files
from .._features.delegations import state
from .._formats import sudoers_reader
from .._host.view import Host
from .piece import Json, Piece, left_out, without_empty_values


def read(host: Host) -> Iterator[Piece]:
    """Yield the stored delegations and admins as one part of a policy. With none, read a hand-written 55_nsapi_perms.

    A delegation gives applications to a group. One for an application that the host lacks is left out, and so is a
    hand-written file that does more than delegate.
    """
    store = state.DelegationStore(host, None)
    host_catalog = catalog.Catalog.for_host(host)
    delegations: Json = {}
    for group, application_names in store.delegations.items():
        delegations[group] = []
        for name in application_names:
            if host_catalog.find(name):
                delegations[group].append(name)
            else:
                yield left_out(f"{store.path}: {name} for {group}", "This host lacks that application.")
    admins = without_empty_values({"users": list(store.admins.users), "groups": list(store.admins.groups)})

    if delegations or admins:
        policy = {"delegations": without_empty_values(delegations)}
        if admins:
            policy["admins"] = admins
        yield Piece(store.path, policy)
    elif catalog.PERMS in host_catalog.tree.files and not managed_files.writer_of(host, catalog.PERMS):
        hand_written = _hand_written_delegations(host)
        if hand_written:
            yield Piece(catalog.PERMS, {"delegations": hand_written})
        else:
            reason = "A delegation can only give applications to groups, and this file does more than that."
            yield left_out(catalog.PERMS, reason)


def _hand_written_delegations(host: Host) -> Optional[Json]:
    """Return the applications that 55_nsapi_perms gives to each group, or None if the file does anything else."""
    applications = catalog.Catalog.for_host(host).applications
    text = host.text(catalog.PERMS)
    aliases_by_holder = catalog.parse_holders(host, text)
    for statement in sudoers_reader.parse(text):
        if statement.kind != "rule" or statement.specs[0].hosts != ["ALL"]:
            return None

    delegations = {}
    for holder, aliases in aliases_by_holder.items():
        if not holder.startswith("%") or not aliases.issubset(applications):
            return None
        group = holder[len("%") :]
        delegations[group] = sorted(applications[alias].name for alias in aliases)
    return delegations
