# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`delegations` and `admins`: which groups hold which applications, and who holds them all.

Both are stored in a database on the host. Each run updates the database, and expands it into rules again.
"""

import enum
from typing import List, NamedTuple, Optional, Sequence

from ..._base import values
from ..._base.fields import Maybe, Nested, RuleMembers
from ..._base.plan import Plan
from ..._base.values import Options, People
from ..._catalog import catalog
from ..._engine.feature import Feature, PolicyCheck
from ..._formats import marker
from ..._host import names, nethserver
from ..._host.sudo.tree import DROPINS
from ..._host.view import Host
from ..applications import state as application_state
from . import rules, state
from .esmith import Delegations
from .options import DelegationsField, ModuleOptions


class Mode(enum.Enum):
    """How the given delegations and admins combine with the stored ones."""

    REPLACE = enum.auto()
    ADD = enum.auto()
    REMOVE = enum.auto()


class Update(NamedTuple):
    """A change to the database, from the policy or from the `delegation` module."""

    delegations: Optional[Delegations] = None  # None leaves the stored ones as they are
    admins: Optional[People] = None  # None leaves the stored admins as they are
    mode: Mode = Mode.REPLACE
    database: Optional[str] = None  # its path; None is the one in use
    owner: str = ""  # who writes the rules, the policy or a module; "" keeps the owner that they have


class DelegationsFeature(Feature):
    """Stores the policy's delegations and admins, and keeps their rules in step with the applications."""

    NAME = "delegations"
    FOLLOWS = ("applications",)
    FOLDERS = (DROPINS,)

    delegations = Maybe(
        DelegationsField(
            "For each group, its applications. NethServer's text for that, V(g1:web:backup,g2:web), works too, and so"
            " do the names of its system modules. It replaces all delegations.",
        )
    )
    admins = Maybe(Nested(RuleMembers, "Those who hold every application. That is not root."))

    def plan(self, host: Host) -> Plan:
        """Store whichever of `delegations` and `admins` is set, and regenerate the rules from the database.

        If prune emptied both, the rules are removed instead, except on NethServer.
        """
        admins = _people_or_none(self.admins)
        if nethserver.is_nethserver(host):
            # NethServer always has admins. Pruning them would bring back its defaults, which may be more people.
            if "admins" in self.pruned:
                admins = None
        elif "admins" in self.pruned and "delegations" in self.pruned:
            store = state.DelegationStore(host, None)
            if store.has_generated_rules():
                return rules.plan_removal(store)
            return Plan()

        if self.delegations is None and admins is None:
            return _plan_update(host, Update())
        return _plan_update(host, Update(self.delegations, admins, owner=marker.POLICY))

    @staticmethod
    def may_have_written(host: Host, key: str) -> bool:
        """Return True if the host's database has anything for this policy key, "admins" or "delegations"."""
        store = state.DelegationStore(host, None)
        if key == "admins":
            return bool(store.admins)
        return bool(store.delegations)

    def check(self, check: PolicyCheck) -> None:
        """Warn of each delegated application that the policy does not define."""
        for application_names in (self.delegations or {}).values():
            application_state.warn_of_undefined(check, application_names)


def plan_module(host: Host, options: Options) -> Plan:
    """Plan a call of the `delegation` module, which adds, removes or replaces delegations and admins."""
    given = ModuleOptions.from_options(options)
    delegations = given.prop
    if delegations is None:
        delegations = given.groups

    if options["state"] == "absent":
        mode = Mode.REMOVE
    elif options["exclusive"]:
        mode = Mode.REPLACE
    else:
        mode = Mode.ADD

    database = None
    if options["db"]:
        database = values.path("db", options["db"])
    return _plan_update(host, Update(delegations, _people_or_none(given.admins), mode, database))


def _people_or_none(members: Optional[RuleMembers]) -> Optional[People]:
    if members is None:
        return None
    return members.people


def _plan_update(host: Host, update: Update) -> Plan:
    """Apply an update to the stored delegations and admins, and plan the database and the rules that follow.

    An empty update only regenerates the rules, and plans nothing if the host has no generated rules.
    """
    store = state.DelegationStore(host, update.database)
    if update.delegations is None and update.admins is None and not store.has_generated_rules():
        return Plan()
    host_catalog = catalog.Catalog.for_host(host)
    skipped_aliases = application_state.skipped_aliases(host)

    if update.delegations is not None:
        if update.mode is not Mode.REMOVE:
            _refuse_unknown_applications(host, update.delegations, store.delegations)
        given = _with_stored_group_names(host, update.delegations, store.delegations, update.mode)
        store.delegations = _combine_delegations(store.delegations, given, update.mode)
    if update.admins is not None:
        store.admins = People(
            users=_combine_people(host, store.admins.users, update.admins.users, update.mode, is_group=False),
            groups=_combine_people(host, store.admins.groups, update.admins.groups, update.mode, is_group=True),
        )

    if nethserver.is_nethserver(host):
        from . import on_nethserver

        plan = on_nethserver.plan(host, host_catalog, store, skipped_aliases)
    else:
        owner = update.owner or store.owner or marker.MODULE
        plan = rules.plan(host, host_catalog, store, skipped_aliases, owner)
    return plan._replace(warnings=[*plan.warnings, *_warn_of_unknown_people(host, update)])


def _warn_of_unknown_people(host: Host, update: Update) -> List[str]:
    """Return a warning for each user or group that the update grants something, but that the host does not know."""
    if update.mode is Mode.REMOVE:
        return []
    admins = update.admins or People()
    delegated_groups = list(update.delegations or ())
    return names.unknown_name_warnings(host, People(admins.users, [*delegated_groups, *admins.groups]))


def _refuse_unknown_applications(host: Host, given: Delegations, stored: Delegations) -> None:
    """Raise PolicyError if a group is given an application that this host neither has nor has skipped.

    A group may keep an unknown application that it already holds, unless this run plans all of the policy's
    applications, and so knows which ones are only skipped.
    """
    host_catalog = catalog.Catalog.for_host(host)
    skipped_aliases = application_state.skipped_aliases(host)
    all_are_planned = any(request.is_complete for request in host.requests(application_state.PlannedApplications))
    for group, application_names in given.items():
        for name in application_names:
            if host_catalog.find(name) or catalog.alias_for_name(name) in skipped_aliases:
                continue
            if all_are_planned or name not in stored.get(group, ()):
                raise host_catalog.unknown_name_error(name)


def _names_to_update(host: Host, name: str, stored_names: Sequence[str], mode: Mode, *, is_group: bool) -> List[str]:
    """Return the names in the database that an update of this user or group applies to.

    One account may be stored under several spellings. A removal applies to all of them, and an addition to the first.
    The given spelling is used if the account is not stored, or if everything is being replaced.
    """
    if mode is Mode.REPLACE:
        return [name]
    spellings = [stored for stored in stored_names if names.are_same(host, name, stored, is_group)]
    if not spellings:
        return [name]
    if mode is Mode.REMOVE:
        return spellings
    return [spellings[0]]


def _with_stored_group_names(host: Host, given: Delegations, stored: Delegations, mode: Mode) -> Delegations:
    """Return the given delegations, with each group spelled as in the database, unless the mode is REPLACE."""
    stored_groups = list(stored)
    result: Delegations = {}
    for group, application_names in given.items():
        for stored_group in _names_to_update(host, group, stored_groups, mode, is_group=True):
            result.setdefault(stored_group, []).extend(application_names)
    return result


def _combine_people(
    host: Host, stored_names: Sequence[str], given_names: Sequence[str], mode: Mode, *, is_group: bool
) -> List[str]:
    """Return the users or the groups that are admins after an update."""
    affected_names = []
    for name in given_names:
        affected_names += _names_to_update(host, name, stored_names, mode, is_group=is_group)
    return _combine(stored_names, affected_names, mode)


def _combine_delegations(stored: Delegations, given: Delegations, mode: Mode) -> Delegations:
    """Return the delegations after an update. Removing a group with no applications listed removes all that it has."""
    result: Delegations = {}
    if mode is not Mode.REPLACE:
        result.update(stored)
    for group, given_names in given.items():
        if mode is Mode.REMOVE and not given_names:
            result[group] = []
            continue
        held_names = stored.get(group, [])
        # Names that share an alias are one application, so a given name takes the stored spelling.
        held_by_alias = {catalog.alias_for_name(name): name for name in held_names}
        respelled = values.unique(held_by_alias.get(catalog.alias_for_name(name), name) for name in given_names)
        result[group] = _combine(held_names, respelled, mode)
    return {group: application_names for group, application_names in result.items() if application_names}


def _combine(stored_names: Sequence[str], given_names: Sequence[str], mode: Mode) -> List[str]:
    """Return the stored names with the given ones added or removed, or the given ones in their place."""
    if mode is Mode.ADD:
        return values.unique([*stored_names, *given_names])
    if mode is Mode.REMOVE:
        return [name for name in stored_names if name not in given_names]
    return list(given_names)
