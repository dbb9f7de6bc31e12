"""Refuse a change that locks someone out: beforehand where the real sudo can be asked, and otherwise after."""

import itertools
import os
from typing import List, NamedTuple, Optional, Set

from .._access.model import Access
from .._access.person import Grant, Person
from .._access.sudo.probes import BECOME
from .._access.sudo.rights import Rights
from .._access.sudo.rulebook import line
from .._base.errors import OVERRIDE, Refusal
from .._base.plan import File
from .._base.values import some
from .._formats import sudo_pattern
from .._formats.sudoers_reader import OTHER_PASSWORDS
from .._host import accounts, cockpit, conf_settings, names, pam_files
from .._host.sudo import catalog
from .._host.sudo.tree import is_dropin

LISTS = (cockpit.ALLOWED_USERS, cockpit.ALLOWED_GROUPS, cockpit.DENY_LIST)


class Become(NamedTuple):
    """What it takes for an account to become root as Ansible does."""

    password: str  # whose; empty for none
    terminal: bool
    obstacle: str


def keep_cockpit_open(before: Access, after: Access) -> None:
    if after.changes(lambda path: path == after.host.followed(cockpit.CONF).path):
        had, has = (conf_settings.login_schemes(view.host) for view in (before, after))
        if had and not has:
            raise Refusal(f"{conf_settings.NO_SCHEME} {OVERRIDE}")
    is_gated = after.changes(lambda path: path == f"{pam_files.ETC}/cockpit")
    if (after.changes(LISTS.__contains__) or (is_gated and _admits_someone(before))) and not _admits_someone(after):
        raise Refusal(
            f"login: the allow lists admit nobody who has a usable account here and whom {cockpit.DENY_LIST}"
            " does not deny."
            f" {'The directory may be down. ' * accounts.has_directory(after.host)}Name a group or a user that can"
            f" get in, or give deny_users without them. {OVERRIDE}"
        )


def _admits_someone(view: Access) -> bool:
    """A directory's group may have members that it hides, and an empty group may be about to get some."""
    known = (group for group in view.groups if view.host.group(group.name))
    groups = (group for group in known if not group.is_local or not accounts.members(view.host, group.name))
    people = (one for one in view.people if view.logins.has_usable_account(one))
    return any(map(view.logins.passes_lists, itertools.chain([accounts.ANYONE], groups, people)))


class RootGuard:
    """Keeps root for the account that became root through sudo."""

    def __init__(self, before: Access, paths: List[str]) -> None:
        self.before, self.paths = before, paths
        self.account = before.person(os.environ["SUDO_USER"])
        if self.account.doubts or self.account.identity.uid is None:
            doubt = (
                " ".join(self.account.doubts) or f"This host cannot look it up. {names.cure_for_unknown(before.host)}"
            )
            raise Refusal(
                f"Whether the connecting account {self.account.name!r} would keep root cannot be told. {doubt}"
                " To go ahead all the same, set allow_lockout: true."
            )
        self.today = _become(self.account)

    @staticmethod
    def is_needed(paths: List[str]) -> bool:
        at_risk = any(is_dropin(path) or path.startswith(pam_files.ETC + "/sudo") for path in paths)
        return at_risk and bool(os.environ.get("SUDO_USER"))

    def check(self, view: Access) -> None:
        self._refuse(self._loss(view), view)

    def check_live(self) -> None:
        """With the host's own PAM stack, which a rehearsal replaces."""
        prober, today = self.before.sudos[0].prober, self.today
        if today and not today.password and not prober.becomes_root(self.account.name, today.terminal, live=True):
            self._refuse("lose root" if prober.becomes_root(self.account.name, today.terminal) else "", self.before)

    def safe_order(self, after: Access, order: List[File]) -> List[File]:
        """A grant may move between drop-ins, and a kill may come between the two."""
        vital = {*self._vital_files(self.before), *self._vital_files(after)}
        places = [place for place, file in enumerate(order) if file.path in vital and not catalog.is_nsapi(file.path)]
        waiting = [order[place] for place in places]
        for place in places:
            harmless = (file for file in waiting if len(waiting) == 1 or self._is_safe([*order[:place], file]))
            chosen = next(harmless, None)
            if chosen is None:
                raise Refusal(
                    f"In any order of writing {', '.join(file.path for file in waiting)}, {self.account.name!r} is"
                    " without root for a moment. Add its new rule in one run, and take the old one away in the next."
                    f" {OVERRIDE}"
                )
            order[place] = chosen
            waiting.remove(chosen)
        return order

    def _is_safe(self, written: List[File]) -> bool:
        with Access(self.before.host.with_files(written), self.before) as view:
            return not self._loss(view)

    def _vital_files(self, view: Access) -> Set[str]:
        """Those that bear on the account's way to root. The order of the others cannot matter."""
        sudo, identity = view.sudos[0], self.account.identity
        statements = sudo.settings.statements_about(identity)
        for place in sudo.files.places_of(identity, doubtful=True):
            patterns = [sudo_pattern.parse(rule.command, sudo.program.dialect) for rule in sudo.files.rules_at([place])]
            if not self.today or any(not one.is_one_program or one.program.endswith("/sh") for one in patterns):
                statements.append(sudo.files.statements[place])
        return {path for source, statement in statements for path in sudo.files.sources_of(source, statement)}

    def _loss(self, view: Access) -> str:
        person, today = view.of(self.account.identity), self.today
        if today is None:  # it becomes root in some way of its own, so it has to keep every rule
            kept = (person.way(grant.pattern, grant.target) for grant in self.account.all_grants())
            return "" if all(kept) else "lose a rule that it may need for root"
        then = _become(person)
        if then is None or then.obstacle not in ("", today.obstacle):
            return "lose root"
        if then.password and then.password != today.password:
            return f"need {then.password} password for root" if today.password else "newly need a password for root"
        if then.terminal and not today.terminal:
            return "newly need a terminal for sudo"
        end = _end_of(person)
        if end and not "" < _end_of(self.account) <= end:
            return f"lose root at {end}"
        # Only a real call shows the rest, such as a log server that cannot be reached.
        attempts = (one.sudos[0].prober.becomes_root(person.name, today.terminal) for one in (view, self.before))
        is_quiet = not (then.password or today.password) or view.sudos[0].prober.can_rehearse
        return "lose root" if is_quiet and not next(attempts) and next(attempts) else ""

    def _refuse(self, loss: str, view: Access) -> None:
        if loss:
            vital = {*self._vital_files(self.before), *self._vital_files(view)}
            blamed = [path for path in self.paths if path in vital] or list(filter(is_dropin, self.paths)) or self.paths
            raise Refusal(
                f"The connecting account {self.account.name!r} would {loss} through the change to"
                f" {some(blamed)}. Keep a rule for it, and mind that sudo obeys the last one that matches."
                f" {OVERRIDE}"
            )


def _become(person: Person) -> Optional[Become]:
    sudo, command = person.access.sudos[0], line(BECOME)
    way = person.way_by(sudo, command)
    if way is None or way.rule is None:
        return None
    grant = Grant(command, way.rule, way.rule, sudo, person.access.root)
    # Root's password is no obstacle here: it may be the one that Ansible was given.
    is_others = way.password and any(person.is_on(name, grant) for name in OTHER_PASSWORDS)
    obstacle = "noexec" if person.is_on("noexec", grant) else "" if is_others else way.blocked_by
    return Become("root's" if is_others else "its own" * way.password, person.is_on("requiretty", grant), obstacle)


def _end_of(person: Person) -> str:
    """When the rule runs out by which they become root, unless one with no end serves as well."""
    sudo, command, root = person.access.sudos[0], line(BECOME), person.access.root
    rights = sudo.standing(person.identity).rights
    rule = rights.as_user(root).allowing(command)
    if rule is None or not sudo.end_of(rule):
        return ""
    lasting = Rights(sudo, [one for one in rights.rules if not sudo.end_of(one)]).as_user(root).allowing(command)
    asks = [person.is_on("authenticate", Grant(command, one, one, sudo, root)) for one in (rule, lasting) if one]
    return "" if lasting and asks[1] <= asks[0] else sudo.end_of(rule)
