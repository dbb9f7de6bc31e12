# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Refuse a change that takes root from the account that Ansible connects as.

Where the real sudo can be asked about the planned files, that happens before anything is written. Otherwise it
happens afterwards, and the change is undone.
"""

import os
from typing import List, NoReturn, Optional, Set

from .._base.errors import ALLOW_LOCKOUT_HINT, PolicyError
from .._base.plan import File
from .._base.values import short_list
from .._catalog import catalog
from .._formats import sudo_pattern
from .._host import names, pam_files
from .._host.sudo.tree import is_dropin
from .._model import become
from .._model.access import Access
from .._model.become import BecomeTerms, Password
from .._model.person import Person
from .._model.sudo.rights import Sudo
from . import registry

PASSWORD_OWNERS = {Password.OWN: "its own", Password.ROOT: "root's"}


class RootLostError(PolicyError):
    """The change is known to take root from the connecting account, or to make it harder to get."""


class RootGuard:
    """Keeps root for the account that started this run through sudo."""

    def __init__(self, before: Access, changed_paths: List[str]) -> None:
        """Find out how the account becomes root now. Refuse the change if that is unknown."""
        self.before = before
        self.changed_paths = changed_paths
        self.account = before.person(os.environ["SUDO_USER"])
        if self.account.uncertainties:
            self._refuse_as_unknown(" ".join(self.account.uncertainties))
        if self.account.identity.uid is None:
            self._refuse_as_unknown(f"This host cannot look it up. {names.hint_for_unknown(before.host)}")
        # None if the account becomes root in a way of its own, such as `sudo su -`.
        self.current_terms = become.terms_for(self.account)

    @staticmethod
    def is_needed(changed_paths: List[str]) -> bool:
        """Return True if the run came through sudo, and changes sudo's rules or its PAM stack."""
        if not os.environ.get("SUDO_USER"):
            return False
        return any(is_dropin(path) or path.startswith(pam_files.ETC + "/sudo") for path in changed_paths)

    def check(self, after: Access) -> None:
        """Raise PolicyError if the account would lose root in this model, or get it only on harder terms."""
        loss = self._loss(after)
        if loss:
            self._refuse(loss, after)

    def check_live(self) -> None:
        """Run sudo for real after the change is written, and raise PolicyError if the change has broken it.

        The earlier trial on the planned files used a stand-in for the host's PAM stack. Nothing is tried if the account
        needs a password, or becomes root in a way of its own.
        """
        terms = self.current_terms
        if terms is None or terms.password:
            return  # a real attempt would fail, and sudo would log an alert
        prober = self.before.default_sudo.prober
        if prober.becomes_root(self.account.name, terms.terminal, live=True):
            return
        # If the attempt fails with the old rules too, the change is not the cause.
        if prober.becomes_root(self.account.name, terms.terminal):
            self._refuse("lose root", self.before)

    def safe_order(self, after: Access, order: List[File]) -> List[File]:
        """Return the files in an order in which the account has root after each single write.

        Its rule may move from one drop-in to another, and the run may be killed between the two. Only the files that
        bear on the account's root swap places. The applications' files already come in a safe order.
        """
        relevant = self._relevant_files(self.before) | self._relevant_files(after)
        positions = []
        for position, file in enumerate(order):
            if file.path in relevant and not catalog.is_nsapi_file(file.path):
                positions.append(position)

        safe_order = list(order)
        waiting = [order[position] for position in positions]
        for position in positions:
            chosen = self._next_safe_file(safe_order[:position], waiting)
            safe_order[position] = chosen
            waiting.remove(chosen)
        return safe_order

    def _next_safe_file(self, written: List[File], waiting: List[File]) -> File:
        """Return the first waiting file that can be written next without taking root away, or raise PolicyError."""
        if len(waiting) == 1:
            return waiting[0]  # the final state has been checked
        for file in waiting:
            host = self.before.host.with_files([*written, file])
            with registry.access_model(host, self.before) as in_between:
                if not self._loss(in_between):
                    return file
        paths = ", ".join(file.path for file in waiting)
        raise PolicyError(
            f"In any order of writing {paths}, {self.account.name!r} is without root for a moment. Add its new rule in"
            f" one run, and take the old one away in the next. {ALLOW_LOCKOUT_HINT}"
        )

    def _relevant_files(self, access: Access) -> Set[str]:
        """Return the sudoers files with a rule, an alias or a setting that bears on the account's root."""
        sudo = access.default_sudo
        statements = sudo.settings.statements_affecting_shell(self.account.identity)
        for position in sudo.files.positions_applying_to(self.account.identity, assume_match=True):
            # With no known way to root, any of the account's rules may be the one that it uses.
            if self.current_terms is None or _may_cover_shell(sudo, position):
                statements.append(sudo.files.rule_statements[position])
        paths: Set[str] = set()
        for path, statement in statements:
            paths.update(sudo.files.files_behind(path, statement))
        return paths

    def _loss(self, after: Access) -> Optional[str]:
        """Return what the account would lose, worded to follow "it would", or None if it loses nothing."""
        person = after.person_for(self.account.identity)
        current = self.current_terms
        if current is None:
            # It is unknown which of its rules the account uses, so it has to keep them all.
            for rule in self.account.rules_in_force():
                if not person.best_permission(rule.pattern, rule.target):
                    return "lose a rule that it may need for root"
            return None

        planned = become.terms_for(person)
        if planned is None or planned.has_new_obstacle(current):
            return "lose root"
        if planned.password and not current.password:
            return "newly need a password for root"
        if planned.password and planned.password != current.password:
            return f"need {PASSWORD_OWNERS[planned.password]} password for root"
        if planned.terminal and not current.terminal:
            return "newly need a terminal for sudo"
        expiry = self._earlier_expiry(person)
        if expiry:
            return f"lose root at {expiry}"
        if self._real_attempt_newly_fails(after, current, planned):
            return "lose root"
        return None

    def _earlier_expiry(self, person: Person) -> Optional[str]:
        """Return the time at which the account's root would expire, or None if that is no earlier than it is now.

        `person` is the account in the model of the planned host.
        """
        planned = become.expiry_for(person)
        if planned is None:
            return None
        current = become.expiry_for(self.account)
        if current is not None and current <= planned:
            return None
        return planned

    def _real_attempt_newly_fails(self, after: Access, current: BecomeTerms, planned: BecomeTerms) -> bool:
        """Return True if sudo itself gives the account root with the present files, but not with the planned ones.

        Running sudo shows what the rules do not, such as a log server that cannot be reached. If the account
        needs a password, that takes a rehearsal: a run of sudo on a private copy of the rules, which asks for none.
        """
        prober = after.default_sudo.prober
        needs_password = current.password or planned.password
        if needs_password and not prober.can_rehearse:
            return False  # only a rehearsal accepts any password
        if prober.becomes_root(self.account.name, current.terminal):
            return False
        return self.before.default_sudo.prober.becomes_root(self.account.name, current.terminal)

    def _refuse(self, loss: str, after: Access) -> NoReturn:
        """Raise PolicyError for a loss such as "lose root", and blame the changed files that most likely cause it."""
        relevant = self._relevant_files(self.before) | self._relevant_files(after)
        blamed = [path for path in self.changed_paths if path in relevant]
        if not blamed:
            blamed = [path for path in self.changed_paths if is_dropin(path)]
        if not blamed:
            blamed = self.changed_paths
        raise RootLostError(
            f"The connecting account {self.account.name!r} would {loss} through the change to {short_list(blamed)}."
            f" Keep a rule for it, and remember that sudo obeys the last rule that matches. {ALLOW_LOCKOUT_HINT}"
        )

    def _refuse_as_unknown(self, reason: str) -> NoReturn:
        raise PolicyError(
            f"It is unknown whether the connecting account {self.account.name!r} would keep root. {reason}"
            " To go ahead all the same, set allow_lockout: true."
        )


def _may_cover_shell(sudo: Sudo, position: int) -> bool:
    """Return True if the sudoers statement at this position may allow or deny the shell that Ansible starts."""
    for rule in sudo.files.rules_at([position]):
        pattern = sudo_pattern.parse(rule.command, sudo.program.dialect)
        if not pattern.is_one_program or pattern.program.endswith("/sh"):
            return True
    return False
