# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find the sudo rules that let a person do anything at all as a target user, such as root."""

from typing import Dict, Iterator, List, NamedTuple, Optional, Tuple

from .._base.cache import cached
from .._catalog import task_entries
from .._formats.sudo_listing import Rule
from .._formats.sudo_pattern import Pattern
from .._host.accounts import Identity
from .._host.view import Host
from .._programs import cockpit_task
from . import samples, writable
from .authorities import Authorities
from .permissions import Permissions, RuleInForce
from .root_equivalent import WriteCheck
from .root_reasons import Kind, RootReason
from .sudo.rights import Rights, Sudo

PAGER_KINDS = (Kind.PAGER, Kind.OPENS_PAGER)

Escalation = Tuple[RuleInForce, RootReason]  # a rule, and why it lets the person do anything


class ScreenedRules(NamedTuple):
    """The rules that need a closer look, whoever has them."""

    suspects: List[RuleInForce]  # dangerous in the hands of at least one user
    with_free_arguments: List[Rule]  # not known to be dangerous, but the caller chooses the arguments


def escalations(person: Permissions, target: Identity) -> Iterator[Escalation]:
    """Yield each rule that lets the person do anything as the target, with the reason. The rule may be blocked."""
    for sudo, user_rules in person.rules_by_sudo:
        yield from _by_dangerous_command(person, user_rules.rights, target)
        yield from _by_environment(person, sudo, target)
        if user_rules.rights.mentions_program("sudoedit"):
            yield from _by_edited_code(person, sudo, target)


@cached
def screen(authorities: Authorities, rights: Rights, target: Identity) -> ScreenedRules:
    """Pick out the sudo rules that may let their holder do anything as the target user.

    Who holds the rules is not considered, so people with the same rules share the result.
    """
    host = authorities.host
    rules = []
    units = []
    for pattern, rule, decider in rights.as_user(target).in_force():
        rules.append(RuleInForce(pattern, rule, decider, rights.sudo, target))
        units += _units_started_by(pattern)
    writable.unit_properties(host, units)  # ask systemd about all of them in one call

    screened = ScreenedRules([], [])
    for rule_in_force in rules:
        if _is_suspect(host, rule_in_force.pattern):
            screened.suspects.append(rule_in_force)
        elif samples.leaves_arguments_free(host, rule_in_force.pattern):
            screened.with_free_arguments.append(rule_in_force.rule)
    return screened


def _units_started_by(pattern: Pattern) -> List[str]:
    """Return the units of a systemctl command that makes systemd run their programs."""
    if not pattern.program.endswith("/systemctl"):
        return []
    words = (pattern.arguments or "").split()
    if words and words[0] in writable.STARTING_VERBS:
        return words[1:]
    return []


def _is_suspect(host: Host, pattern: Pattern) -> bool:
    """Return True if the command is dangerous in the hands of at least one user other than root.

    A plan can change the answer only by changing the delegated task that the command names. For every other command,
    the answer for the host as it is now is reused.
    """
    current_host = host.current()
    if pattern.program.startswith(cockpit_task.FOLDER):
        planned_entry = task_entries.entries(host).get(pattern.program)
        if planned_entry != task_entries.entries(current_host).get(pattern.program):
            return _is_suspect_in_view(host, pattern)
    return _is_suspect_in_view(current_host, pattern)


@cached
def _is_suspect_in_view(host: Host, pattern: Pattern) -> bool:
    """Return True if, on exactly this view of the host, the command is dangerous in some user's hands."""
    return _first_reason(host, pattern, writable.check_for_anyone(host)) is not None


def _first_reason(host: Host, pattern: Pattern, write_check: WriteCheck) -> Optional[RootReason]:
    """Try sample command lines of a pattern, and return why the first dangerous one is dangerous, or None.

    `write_check` says how the user in question can change the file at a path, if they can.
    """
    for command in samples.for_pattern(host, pattern):
        reason = writable.find_reason_including_files(host, command, write_check)
        if reason:
            return reason
    return None


def _by_dangerous_command(person: Permissions, rights: Rights, target: Identity) -> Iterator[Escalation]:
    """Yield the rules whose command is dangerous in itself, or runs something that the person can write to."""
    write_check = writable.check_for_person(person.host, person.identity)
    for rule in screen(person.authorities, rights, target).suspects:
        reason = _first_reason(person.host, rule.pattern, write_check)
        if reason is None:
            continue
        is_only_pager = reason.kind in PAGER_KINDS and not rule.pattern.as_command().open_ended
        if is_only_pager and person.is_on("noexec", rule):
            continue  # NOEXEC keeps a pager from opening a shell
        yield rule, reason


def _by_environment(person: Permissions, sudo: Sudo, target: Identity) -> Iterator[Escalation]:
    """Yield the rules under which the person can set variables, such as LD_PRELOAD, that load their own code.

    One rule for each file is enough to show that, and one more for each different reason why such a rule is blocked.
    """
    if not _may_pass_environment(person, sudo):
        return
    user_rules = sudo.rules_for(person.identity)
    reported = set()
    for pattern, rule, decider in user_rules.rights.as_user(target).in_force():
        rule_in_force = RuleInForce(pattern, rule, decider, sudo, target)
        file_and_obstacle = (rule.via, person.terms_of(rule_in_force).blocked_by)
        kept_variables = sudo.settings.kept_code_variables(user_rules.settings, target, pattern)
        # ALL is already reported as dangerous in itself, and sudoedit runs no program as the target.
        if file_and_obstacle in reported or pattern.program in ("ALL", "sudoedit"):
            continue
        if kept_variables:
            cause = f"env_keep of {kept_variables[0]}"
        elif person.is_on("setenv", rule_in_force):
            cause = "SETENV"
        else:
            continue
        reported.add(file_and_obstacle)
        yield rule_in_force, RootReason(Kind.ENVIRONMENT, f"{cause} lets them make it load their own code")


def _may_pass_environment(person: Permissions, sudo: Sudo) -> bool:
    """Return False if no setting and no tag could let the person's variables through, which is the usual case."""
    user_rules = sudo.rules_for(person.identity)
    if sudo.settings.file_that_turns_on("setenv") or any(setting.name == "setenv" for setting in user_rules.settings):
        return True
    return sudo.settings.may_keep_code_variables(user_rules.settings) or user_rules.rights.sets_environment


def _by_edited_code(person: Permissions, sudo: Sudo, target: Identity) -> Iterator[Escalation]:
    """Yield the rules whose command runs a file that the person may change with sudoedit."""
    host = person.host
    editable = _editable_files(person, sudo, target)

    def write_check(path: str) -> str:
        """Return how the person can change the file with sudoedit, or "" if they cannot."""
        real_path = host.disk.real_path(path)
        if real_path in editable:
            return f"they can edit {editable[real_path]}"
        return ""

    for rule in person.rules_as(target):
        if rule.sudo is not sudo:
            continue
        for command in samples.for_pattern(host, rule.pattern):
            reason = writable.find_reason_including_files(host, command, write_check)
            if reason and reason.kind is Kind.WRITABLE_PATH:
                yield rule, reason
                break


def _editable_files(person: Permissions, sudo: Sudo, target: Identity) -> Dict[str, str]:
    """Return the files that the person may sudoedit as the target or as root, as {real path: path in the rule}."""
    files = {}
    for rule in [*person.rules_as(target), *person.rules_as(person.authorities.root)]:
        if rule.sudo is sudo and rule.pattern.program == "sudoedit":
            for path in rule.pattern.as_command().words[1:]:
                files[person.host.disk.real_path(path)] = path
    return files
