# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What it takes for an account to become root through sudo in the way that Ansible does."""

import enum
from typing import NamedTuple, Optional

from .._formats.sudoers_reader import OTHER_PASSWORD_SETTINGS
from .permissions import RuleInForce
from .person import Person
from .sudo.probes import BECOME_COMMAND
from .sudo.rights import Rights
from .sudo.rulebook import exact_pattern


class Password(enum.Enum):
    """Whose password sudo asks for."""

    OWN = enum.auto()
    ROOT = enum.auto()


class BecomeTerms(NamedTuple):
    """The terms on which sudo lets an account run Ansible's shell as root."""

    password: Optional[Password]
    terminal: bool  # sudo requires a terminal
    noexec: bool  # the shell may start no program
    blocked_by: str  # why sudo or PAM refuses the account; empty if neither does

    def has_new_obstacle(self, before: "BecomeTerms") -> bool:
        """Return True if NOEXEC or a refusal (`blocked_by`) stops Ansible that did not on the earlier terms.

        An obstacle that was there before does not count, since Ansible became root in spite of it. Where there is both
        NOEXEC and a refusal, only NOEXEC counts as the obstacle.
        """
        if self.noexec:
            return not before.noexec
        if self.blocked_by:
            return before.noexec or self.blocked_by != before.blocked_by
        return False


def terms_for(person: Person) -> Optional[BecomeTerms]:
    """Return the terms on which the person becomes root, or None if no rule of sudo's allows Ansible's shell."""
    sudo = person.access.default_sudo
    command = exact_pattern(BECOME_COMMAND)
    permission = person.sudo_permission(sudo, command)
    if permission is None or permission.rule is None:
        return None
    rule = RuleInForce(command, rule=permission.rule, decider=permission.rule, sudo=sudo, target=person.access.root)
    terminal = person.is_on("requiretty", rule)
    noexec = person.is_on("noexec", rule)
    if not permission.password:
        return BecomeTerms(None, terminal, noexec, permission.blocked_by)
    if any(person.is_on(setting, rule) for setting in OTHER_PASSWORD_SETTINGS):
        # sudo asks for root's password, which `permission` counts as a block because people do not know it.
        # Ansible may have been given that password, so the block is dropped.
        return BecomeTerms(Password.ROOT, terminal, noexec, blocked_by="")
    return BecomeTerms(Password.OWN, terminal, noexec, permission.blocked_by)


def expiry_for(person: Person) -> Optional[str]:
    """Return the time at which the person can no longer become root on the present terms, or None for never.

    The result is also None if no sudo rule allows Ansible's shell now.
    """
    sudo = person.access.default_sudo
    command = exact_pattern(BECOME_COMMAND)
    root = person.access.root
    rights = sudo.rules_for(person.identity).rights
    deciding_rule = rights.as_user(root).allowing_rule(command)
    if deciding_rule is None or not sudo.expiry_of(deciding_rule):
        return None

    # Once the rule has expired, one with no end may take over. That serves unless it newly asks for a password.
    permanent_rights = Rights(sudo, [rule for rule in rights.rules if not sudo.expiry_of(rule)])
    next_rule = permanent_rights.as_user(root).allowing_rule(command)
    if next_rule:
        asks_now = person.is_on("authenticate", RuleInForce(command, deciding_rule, deciding_rule, sudo, root))
        asks_later = person.is_on("authenticate", RuleInForce(command, next_rule, next_rule, sudo, root))
        if asks_now or not asks_later:
            return None
    return sudo.expiry_of(deciding_rule)
