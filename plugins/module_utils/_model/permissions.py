# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What sudo and polkit allow one person to run, and on what terms."""

import re
from typing import Dict, Iterator, List, NamedTuple, Optional, Sequence, Tuple

from .._catalog import task_entries, units
from .._catalog.managed_files import POLKIT_GRANT_PREFIX, POLKIT_SERVICES, POLKIT_SUPERUSER
from .._formats.sudo_listing import Rule
from .._formats.sudo_pattern import Pattern
from .._formats.sudoers_reader import OTHER_PASSWORD_SETTINGS
from .._host import accounts
from .._host.accounts import Identity
from .._host.polkit_files import MANAGE_UNITS
from .._host.view import Host, cached_fact
from .authorities import Authorities
from .polkit import Permit, Question
from .sudo.rights import Sudo, UserRules
from .sudo.rulebook import exact_pattern, program_key
from .unit_commands import unit_action

NO_ARGUMENTS = ' ""'  # what sudoers puts after a program that may be given no arguments
ESCAPED_CHARACTER = re.compile(r"\\([,:=# ])")  # one that is special in sudoers, after its backslash
ANY_SUDOEDIT = Pattern("sudoedit")  # sudoedit of any file


class Permission(NamedTuple):
    """The terms on which sudo or polkit lets someone run a command."""

    via: str  # the file that allows it
    password: bool = False  # a password is asked for
    blocked_by: str = ""  # why it cannot be used now; empty if it can
    rule: Optional[Rule] = None  # None for polkit
    needs_other_password: bool = False  # the password is that of root or of the target user


class RuleInForce(NamedTuple):
    """A sudo rule that applies to someone when they run a command as one target user."""

    pattern: Pattern
    rule: Rule
    decider: Rule  # the last rule that matches the command. Its tags count, such as NOPASSWD
    sudo: Sudo
    target: Identity

    @property
    def text(self) -> str:
        """Return the command for display, without sudoers' escapes. A final `*` stands for any arguments."""
        command = self.rule.command
        explained = task_entries.readable_command(self.sudo.host, command)
        if explained != command:
            return explained
        if self.pattern.arguments == "":
            command = command[: -len(NO_ARGUMENTS)]
        command = ESCAPED_CHARACTER.sub(r"\1", command)
        if self.pattern.arguments is None and self.pattern.is_one_program:
            return command + " *"
        return command


class Permissions:
    """Answers what one account, or a member of one group, may run. It keeps no state, so it is cheap to create."""

    def __init__(self, authorities: Authorities, identity: Identity) -> None:
        self.authorities = authorities
        self.host = authorities.host
        self.identity = identity
        self.name = identity.name

    # Their sudo rules

    @property
    def rules_by_sudo(self) -> List[Tuple[Sudo, UserRules]]:
        """Return each installed sudo, with the rules and the Defaults that it applies to the person."""
        return [(sudo, sudo.rules_for(self.identity)) for sudo in self.authorities.sudos]

    def rules_as(self, target: Identity) -> Iterator[RuleInForce]:
        """Yield the rules that let the person run something as the target user."""
        for sudo, user_rules in self.rules_by_sudo:
            for pattern, rule, decider in user_rules.rights.as_user(target).in_force():
                yield RuleInForce(pattern, rule, decider, sudo, target)

    def rules_in_force(self) -> Iterator[RuleInForce]:
        """Yield the rules that let the person run something, as whichever user."""
        for sudo, user_rules in self.rules_by_sudo:
            for target, pattern, rule, decider in user_rules.rights.in_force_by_target(self.authorities.root):
                yield RuleInForce(pattern, rule, decider, sudo, target)

    def denials(self) -> Iterator[RuleInForce]:
        """Yield the rules that forbid the person to run a command as root."""
        root = self.authorities.root
        for sudo, user_rules in self.rules_by_sudo:
            rulebook = user_rules.rights.as_user(root)
            for pattern, rule in zip(rulebook.patterns, rulebook.rules):
                if not rule.allowed:
                    yield RuleInForce(pattern, rule, rule, sudo, root)

    def is_on(self, setting: str, rule: RuleInForce) -> bool:
        """Return True if a sudo setting is on when the person uses this rule, by a tag or by Defaults."""
        user_rules = rule.sudo.rules_for(self.identity)
        return rule.sudo.is_on(setting, user_rules, rule.decider, rule.target, rule.pattern)

    @property
    def uncertainties(self) -> List[str]:
        """Return a note for each sudo that could not be asked about this user, if its files do not tell everything."""
        notes = []
        for sudo, user_rules in self.rules_by_sudo:
            # `is_confirmed` means that sudo itself listed the rules. Root, groups and missing accounts get no note.
            if self.identity.uid and not user_rules.is_confirmed and not sudo.files_suffice_for(self.identity):
                sources = " or ".join(sudo.other_sources) or "a netgroup"
                notes.append(
                    f"{sudo.program.path} could not be asked about {self.name}, so the rules that rest on"
                    f" {sources} were not seen."
                )
        return notes

    # Permission for one command

    def best_permission(self, command: Pattern, target: Optional[Identity] = None) -> Optional[Permission]:
        """Return the best permission for a command that any installed sudo or polkit gives, or None if none does.

        The target user is root unless one is given. A permission that is not blocked is best, and then one that needs
        no password.
        """
        candidates = [self.sudo_permission(sudo, command, target) for sudo in self.authorities.sudos]
        if target is None or target == self.authorities.root:
            action = unit_action(command)
            if action:
                candidates.append(self.unit_permission(action.verb, action.unit))
        return min(filter(None, candidates), key=_drawbacks, default=None)

    def usable_permission(self, command: Pattern, target: Optional[Identity] = None) -> Optional[Permission]:
        """Return the best permission for a command, or None if there is none that the person can use now."""
        permission = self.best_permission(command, target)
        if permission is None or permission.blocked_by:
            return None
        return permission

    def sudo_permission(self, sudo: Sudo, command: Pattern, target: Optional[Identity] = None) -> Optional[Permission]:
        """Return the permission that one sudo's rules give for a command, or None. The default target is root."""
        if target is None:
            target = self.authorities.root
        rule = sudo.rules_for(self.identity).rights.as_user(target).allowing_rule(command)
        if rule is None:
            return None
        return self.terms_of(RuleInForce(command, rule, rule, sudo, target))

    def checked_permission(self, sudo: Sudo, words: Sequence[str], target: Identity) -> Optional[Permission]:
        """Return the permission that one sudo gives for an exact command line, directly or through a task.

        Where wildcards or regular expressions may decide, sudo itself is asked, and its answer overrides the model's.
        """
        permission = self.sudo_permission(sudo, exact_pattern(words), target)
        if self._should_ask_sudo(sudo, words[0], target):
            if not sudo.prober.allows(self.name, words, target.name):
                permission = None
            elif permission is None:
                # sudo allows it by a rule that the model did not match, so name the main sudoers file.
                permission = Permission(sudo.tree.main_file)
        if permission and not permission.blocked_by:
            return permission
        return self._permission_through_task(sudo, words, target) or permission

    def _should_ask_sudo(self, sudo: Sudo, program: str, target: Identity) -> bool:
        """Return True if the person's rules have wildcards or regular expressions, and `sudo -l` can be relied on.

        That needs a user whose rules sudo has listed, no rule with a time limit, and an installed program.
        """
        user_rules = sudo.rules_for(self.identity)
        if not user_rules.rights.as_user(target).has_patterns:
            return False
        if user_rules.rights.has_time_limits:
            return False  # `sudo -l` does not treat time limits as a real call does
        return user_rules.is_confirmed and self.host.disk.is_program(program)

    def _permission_through_task(self, sudo: Sudo, words: Sequence[str], target: Identity) -> Optional[Permission]:
        """Return the person's permission for a delegated task that can run this command line, or None.

        A permission that is not blocked is preferred.
        """
        program = words[0]
        spellings = [words]
        action = unit_action(exact_pattern(words))
        if action:
            spellings.append([program, action.verb, action.unit])

        candidates = []
        for path, entry in task_entries.entries(self.host).items():
            if program_key(self.host, entry["command"][0]) != program_key(self.host, program):
                continue
            # A "direct" entry is never run: its sudo rule is for the program itself.
            if accounts.user(self.host, entry["runas"]) != target or entry.get("direct"):
                continue
            if any(task_entries.can_run(entry, spelling) for spelling in spellings):
                candidates.append(self.sudo_permission(sudo, exact_pattern([path]), target))
        return min(filter(None, candidates), key=lambda permission: bool(permission.blocked_by), default=None)

    # The terms of one sudo rule

    def terms_of(self, rule: RuleInForce, *, changes_group: bool = False) -> Permission:
        """Return the terms on which the person can use a sudo rule: the password, and anything that blocks it.

        Set `changes_group` if the command is run with another group, as by `sudo -g`.
        """
        is_exempt = self._is_exempt_from_password(rule, changes_group=changes_group)
        needs_password = self.is_on("authenticate", rule) and not is_exempt

        setting = self._other_password_setting(rule)
        if setting is None:
            owner = self.identity
        elif setting == "targetpw":
            owner = rule.target
        else:
            owner = self.authorities.root
        is_other_account = owner != self.identity

        # PAM is asked about the account whose password sudo would want, even if it wants none.
        blocked_by = ""
        if not self._can_skip_account_check(rule):
            blocked_by = self.authorities.pam_refusal("account", owner, self.name)
        if setting and is_other_account:
            if needs_password:
                blocked_by = f"it needs {owner.name}'s password, by Defaults {setting}"
                path = rule.sudo.settings.file_that_turns_on(setting)
                if path:
                    blocked_by += f" in {path}"
            elif blocked_by:
                blocked_by = f"sudo checks the account of {owner.name}, by Defaults {setting}, and {blocked_by}"
        elif needs_password and not blocked_by:
            blocked_by = self.authorities.pam_refusal("auth", self.identity, self.name)
        if self.identity.uid == 0 and not self.is_on("root_sudo", rule):
            blocked_by = "Defaults !root_sudo"

        needs_other_password = needs_password and is_other_account
        return Permission(rule.decider.via, needs_password, blocked_by, rule.decider, needs_other_password)

    def _can_skip_account_check(self, rule: RuleInForce) -> bool:
        """Return True if the rule allows sudoedit, on a sudo whose sudoedit does not ask PAM's account stack.

        ALL includes sudoedit, unless a later rule denies that.
        """
        if not rule.sudo.program.dialect.sudoedit_skips_pam_account:
            return False
        if rule.pattern.program != "ALL":
            return rule.pattern.program == "sudoedit"
        rulebook = rule.sudo.rules_for(self.identity).rights.as_user(rule.target)
        return rulebook.allowing_rule(ANY_SUDOEDIT) is not None

    def _is_exempt_from_password(self, rule: RuleInForce, *, changes_group: bool) -> bool:
        """Return True if sudo never asks: for root, for a command run as oneself, and for members of exempt_group."""
        if self.identity.uid == 0:
            return True
        if rule.target == self.identity and not changes_group:
            return True
        exempt_group = ""
        for setting in rule.sudo.rules_for(self.identity).settings:
            if setting.name == "exempt_group":
                exempt_group = setting.value  # the last one counts
        if not exempt_group:
            return False
        return accounts.is_member(self.host, self.identity, exempt_group)

    def _other_password_setting(self, rule: RuleInForce) -> Optional[str]:
        """Return the setting, such as rootpw, that makes sudo want another account's password, or None."""
        for setting in OTHER_PASSWORD_SETTINGS:
            if self.is_on(setting, rule):
                return setting
        return None

    def authentication_refusal(self) -> str:
        """Return why PAM refuses the person even with the right password, or an empty string if it does not."""
        refusal = self.authorities.pam_refusal("account", self.identity, self.name)
        return refusal or self.authorities.pam_refusal("auth", self.identity, self.name)

    @property
    def has_ordinary_terms(self) -> bool:
        """Return True if nothing can block a rule that the person has, and the person is not root.

        So PAM accepts their account and password, and no Defaults such as rootpw ask for another user's password.
        """
        for sudo in self.authorities.sudos:
            if any(sudo.settings.file_that_turns_on(setting) for setting in OTHER_PASSWORD_SETTINGS):
                return False
        return self.identity.uid != 0 and not self.authentication_refusal()

    @property
    def depends_on_rules_alone(self) -> bool:
        """Return True if anyone else with the same rules can run the same, so that answers can be shared.

        That is not so if a hand-written polkit rule concerns units, because it may treat each person differently.
        """
        return self.has_ordinary_terms and not self.authorities.polkit.foreign_files_about(MANAGE_UNITS)

    # polkit

    @property
    def polkit_actions(self) -> Dict[str, Permission]:
        """Return the permissions for the polkit actions that our rules list for the person or their groups.

        A key reads "polkit action ID".
        """
        permissions = {}
        for path, rule in self.authorities.polkit.grants_of(self.identity):
            # Our rules for units, for superuser and for temporary grants are reported in those terms instead.
            if path in (POLKIT_SERVICES, POLKIT_SUPERUSER) or path.startswith(POLKIT_GRANT_PREFIX):
                continue
            for action in rule["actions"]:
                permission = self.polkit_permission(Question(action))
                if permission:
                    permissions[f"polkit action {action}"] = permission
        return permissions

    def polkit_permission(self, question: Question) -> Optional[Permission]:
        """Return the permission that polkit's rules give for an action, or None if they give none."""
        permit = self.authorities.polkit.permit(self.identity, question)
        if permit is None:
            return None
        return self._terms_of_permit(permit)

    def unit_permission(self, verb: str, unit: str) -> Optional[Permission]:
        """Return the permission that polkit's rules give for `systemctl VERB UNIT`, or None if they give none."""
        return self.polkit_permission(Question(MANAGE_UNITS, _real_unit_name(self.host, unit), verb))

    def admin_permission(self) -> Optional[Permission]:
        """Return the permission of a polkit administrator, or None if the person is not one.

        An administrator may do anything with their own password.
        """
        polkit = self.authorities.polkit
        if not polkit.admin_entry(self.identity):
            return None
        return self._terms_of_permit(Permit(polkit.admins_via, password=True))

    def _terms_of_permit(self, permit: Permit) -> Permission:
        """Turn polkit's consent into a Permission. If it needs a password, a refusal by sudo's PAM stack blocks it."""
        if not permit.password:
            return Permission(permit.via)
        return Permission(permit.via, password=True, blocked_by=self.authentication_refusal())


def _drawbacks(permission: Permission) -> Tuple[bool, bool]:
    """Return a key that sorts usable permissions before blocked ones, and then those with no password first."""
    return bool(permission.blocked_by), permission.password


@cached_fact
def _real_unit_name(host: Host, unit: str) -> str:
    """Return the name that systemd tells polkit, which is the unit's own name even if an alias was typed."""
    return units.with_real_names(host, [unit])[-1]
