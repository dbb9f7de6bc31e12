# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The part of a module's result that says who gains and loses what by a change."""

from typing import Any, Dict, List, NamedTuple, Set

from .._base import labels
from .._base.values import unique
from .._catalog import task_entries, units
from .._host import accounts
from .effects import Effects
from .intent import Intent

MOST_UNCERTAINTIES = 3


class ChangeReport(NamedTuple):
    """Keys for the module's result, and the warnings that go with them."""

    result: Dict[str, Any]
    warnings: List[str]


def describe(effects: Effects) -> ChangeReport:
    """Report the effects of a change, and where they differ from what our files were meant to do."""
    intent = Intent(effects)
    warnings = [str(clash) for clash in intent.clashes]
    for uncertainty in _uncertainties(effects)[:MOST_UNCERTAINTIES]:
        warnings.append(labels.UNCERTAIN_EFFECTS + uncertainty)
    result = {
        "effects": effects.as_result(),
        "gained": intent.gained,
        "lost": intent.lost,
        "_review": {  # for the rollout's summary
            "members": _members_of_affected_groups(effects),
            "applications": _applications_of_commands(effects),
            "defined": _new_applications(effects),
        },
    }
    return ChangeReport(result, warnings)


def _uncertainties(effects: Effects) -> List[str]:
    """Return a note for each thing that sudo or polkit could not tell about the host after the change."""
    found: List[str] = []
    for subject in effects.with_changed_rules:
        found += effects.after.person_for(subject).uncertainties
    found += effects.after.polkit.uncertainties
    return unique(found)


def _members_of_affected_groups(effects: Effects) -> Dict[str, List[str]]:
    """Return, for each group that gains or loses something, the names of the members that the host lists."""
    host = effects.after.host
    members = {}
    for subject, own_effects in effects.by_subject.items():
        if subject.is_group and own_effects:
            members[subject.name] = [accounts.user(host, name).name for name in accounts.members(host, subject.name)]
    return members


def _applications_of_commands(effects: Effects) -> Dict[str, str]:
    """Return, for each gained or lost command that is part of an application, that application's name."""
    applications = {}
    for own_effects in effects.by_subject.values():
        for effect in own_effects:
            if effect.application:
                applications[effect.name] = effect.application
    return applications


def _new_applications(effects: Effects) -> Dict[str, List[str]]:
    """Return, for each application that the change defines and that someone gains, what it allows, for display."""
    mentioned: Set[str] = set()
    for own_effects in effects.by_subject.values():
        mentioned.update(effect.name for effect in own_effects)

    catalog = effects.after.applications.catalog
    host = catalog.tree.host
    allowed = {}
    for application in catalog.applications.values():
        if application.name not in mentioned or application.name in effects.before.applications.commands:
            continue
        allowed[application.name] = [f"the unit {unit}" for unit in application.services]
        for command in catalog.commands(application):
            if not units.is_unit_command(host, command, application.services):
                allowed[application.name].append(task_entries.describe_command(host, command))
    return allowed
