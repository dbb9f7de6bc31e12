# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The sudoers and polkit rules that give applications to people, whether by a delegation or by a grant."""

from typing import Dict, List, Mapping, Optional, Sequence, Set

from .._base.values import People
from .._formats import polkit, sudoers_writer
from .._host import names, polkit_files
from .._host.sudo import program
from .._host.view import Host
from . import catalog, units
from .catalog import Catalog, Holders


def sudoers_rules(
    host: Host, holders: Holders, password_aliases: Set[str], not_after: str = "", old_catalog: Optional[Catalog] = None
) -> str:
    """Return the sudoers rules that give each user or group its applications.

    `holders` maps each `user` or `%group` to the aliases of its applications. The rules for `password_aliases` ask for
    a password. They come last, so that they win where two applications share a command. `not_after` is the time at
    which the rules end, if they do.

    Pass `old_catalog` for rules that must be valid while the applications' files are being rewritten. The rules then
    name only aliases that are defined both before and after the change.
    """
    applications = Catalog.for_host(host)
    without_password = []
    with_password = []
    for holder, aliases in holders.items():
        who = program.format_people(host, "delegations", names.split_labels([holder]))
        if aliases and aliases <= password_aliases and program.dialect(host).has_listpw:
            # With no passwordless rule at all, sudo would ask for a password even to list what they may run.
            with_password.append(f"Defaults:{who[0]} listpw=never\n")

        passwordless = _command_aliases(applications, aliases - password_aliases, old_catalog)
        without_password += _rules(who, passwordless, not_after, needs_password=False)
        needing_password = _command_aliases(applications, aliases & password_aliases, old_catalog)
        with_password += _rules(who, needing_password, not_after, needs_password=True)
    return "".join(without_password + with_password)


def polkit_rules(host: Host, holders: Mapping[str, People], applications: Catalog) -> List[polkit.PolkitRule]:
    """Return the polkit rules that let the holders of each alias manage that application's systemd units.

    Rules that ask for a password come first, because polkit takes the first answer.
    """
    with_password = []
    without_password = []
    for application in applications.applications.values():
        if not application.services or application.alias not in holders:
            continue
        people = holders[application.alias]
        if application.reauthorize:
            with_password.append(_unit_rule(host, people, application.services, result="auth_self"))
        else:
            without_password.append(_unit_rule(host, people, application.services, result="yes"))
    return with_password + without_password


def _command_aliases(applications: Catalog, aliases: Set[str], old_catalog: Optional[Catalog]) -> List[str]:
    """Return the Cmnd_Aliases that a rule must name to give these applications. Each application has up to two.

    With `old_catalog`, keep only the Cmnd_Aliases that both catalogs define.
    """
    command_aliases = []
    for alias in sorted(aliases):
        command_aliases += applications.command_aliases(alias) or [alias]
    if old_catalog is None:
        return command_aliases
    return [alias for alias in command_aliases if old_catalog.defines(alias) and applications.defines(alias)]


def _rules(who: Sequence[str], command_aliases: Sequence[str], not_after: str, needs_password: bool) -> List[str]:
    """Return the sudoers rules that let `who` run the aliases: one for root, and one for each Runas_Alias.

    `not_after` is the time at which the rules end, or "" for never.
    """
    aliases_by_runas: Dict[str, List[str]] = {}
    for alias in command_aliases:
        aliases_by_runas.setdefault(catalog.runas_alias(alias), []).append(alias)
    rules = []
    for runas, aliases in sorted(aliases_by_runas.items()):
        rules.append(sudoers_writer.format_rule(who, aliases, needs_password, runas, not_after))
    return rules


def _unit_rule(host: Host, people: People, services: Sequence[str], result: str) -> polkit.PolkitRule:
    """Return the polkit rule for managing these units. `result` is "yes", or "auth_self" to ask for a password."""
    unit_names = units.with_real_names(host, services)
    return polkit.make_rule(people, [polkit_files.MANAGE_UNITS], result, unit=unit_names, verb=units.VERBS)
