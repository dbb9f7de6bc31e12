"""What one account, or a group's member, can do."""

import re
from typing import TYPE_CHECKING, Dict, Iterator, List, NamedTuple, Optional, Sequence, Tuple

from .._formats.sudo_listing import Rule
from .._formats.sudo_pattern import Pattern
from .._formats.sudoers_reader import OTHER_PASSWORDS
from .._host import accounts, tasks, units
from .._host.accounts import Identity
from .._host.polkit_files import GRANT_PREFIX, MANAGE_UNITS, SERVICES, SUPERUSER
from .logins import Login
from .polkit import Permit, Question
from .routes import Holding, unit_action
from .sudo.rights import Standing, Sudo
from .sudo.rulebook import line, program_key

if TYPE_CHECKING:
    from .model import Access
    from .root import RootPath


class Way(NamedTuple):
    """How someone gets to run a command."""

    via: str
    password: bool = False
    blocked_by: str = ""  # why it cannot be used today
    rule: Optional[Rule] = None  # None for polkit
    is_theirs: bool = True  # not if it takes someone else's password


class Grant(NamedTuple):
    """A rule of sudo's that is in force."""

    pattern: Pattern
    rule: Rule
    decider: Rule  # a later one may decide its tags
    sudo: Sudo
    target: Identity

    @property
    def text(self) -> str:
        shown = tasks.shown(self.sudo.host, self.rule.command)
        if shown != self.rule.command:
            return shown
        command = self.rule.command[: -len(' ""')] if self.pattern.arguments == "" else self.rule.command
        is_bare = self.pattern.arguments is None and self.pattern.is_one_program
        return re.sub(r"\\([,:=# ])", r"\1", command) + " *" * is_bare


def _is_by_name(path: str) -> bool:
    return path not in (SERVICES, SUPERUSER) and not path.startswith(GRANT_PREFIX)


class Person:
    def __init__(self, access: "Access", identity: Identity) -> None:
        self.access, self.identity, self.name = access, identity, identity.name

    @property
    def login(self) -> Login:
        return self.access.part(("login", self.identity), lambda: self.access.logins.of(self.identity))

    @property
    def root_paths(self) -> "List[RootPath]":
        from . import root

        return self.access.part(("root", self.identity), lambda: root.paths(self))

    @property
    def has_root(self) -> bool:
        return any(not path.blocked_by for path in self.root_paths)

    @property
    def applications(self) -> Dict[str, Holding]:
        """Those of which they can use something today."""
        return self.access.part(("applications", self.identity), lambda: self.access.routes.holdings(self))

    @property
    def actions(self) -> Dict[str, Way]:
        """The polkit actions that a policy gives them by name."""
        polkit = self.access.polkit
        grants = (grant for path, grant in polkit.grants_of(self.identity) if _is_by_name(path))
        actions = (action for grant in grants for action in grant["actions"])
        ways = {action: self.way_by_permit(polkit.permit(self.identity, Question(action))) for action in actions}
        return {f"polkit action {action}": way for action, way in ways.items() if way}

    @property
    def standings(self) -> Sequence[Tuple[Sudo, Standing]]:
        return [(sudo, sudo.standing(self.identity)) for sudo in self.access.sudos]

    def way(self, command: Pattern, target: Optional[Identity] = None) -> Optional[Way]:
        """The best one, by any installed sudo or by polkit."""
        ways = [self.way_by(sudo, command, target) for sudo in self.access.sudos]
        action = unit_action(command) if target in (None, self.access.root) else None
        ways += [self.way_to_unit(*action)] if action else []
        return min(filter(None, ways), key=lambda way: (bool(way.blocked_by), way.password), default=None)

    def way_by(self, sudo: Sudo, command: Pattern, target: Optional[Identity] = None) -> Optional[Way]:
        target = target or self.access.root
        rule = sudo.standing(self.identity).rights.as_user(target).allowing(command)
        return self.way_of(Grant(command, rule, rule, sudo, target)) if rule else None

    def checked_way(self, sudo: Sudo, words: Sequence[str], target: Identity) -> Optional[Way]:
        """Where wildcards or regular expressions may decide, sudo itself is asked about this very command."""
        way, standing = self.way_by(sudo, line(words), target), sudo.standing(self.identity)
        # `sudo -l` does not treat time limits as a real call does.
        has_patterns = standing.rights.as_user(target).has_patterns and not standing.rights.has_times
        if has_patterns and standing.is_confirmed and self.access.host.is_program(words[0]):
            way = (way or Way(sudo.tree.main_file)) if sudo.prober.allows(self.name, words, target.name) else None
        return way if way and not way.blocked_by else self._way_by_task(sudo, words, target) or way

    def _way_by_task(self, sudo: Sudo, words: Sequence[str], target: Identity) -> Optional[Way]:
        host, action = self.access.host, unit_action(line(words))
        spellings = [words, *([[words[0], *action]] if action else [])]
        ways = (
            self.way_by(sudo, line([path]), target)
            for path, entry in tasks.entries(host).items()
            if program_key(host, entry["command"][0]) == program_key(host, words[0])
            and accounts.user(host, entry["runas"]) == target
            and not entry.get("direct")
            and any(tasks.can_run(entry, one) for one in spellings)
        )
        return min(filter(None, ways), key=lambda way: bool(way.blocked_by), default=None)

    def way_of(self, grant: Grant, changes_group: bool = False) -> Way:
        exempt = [one.value for one in grant.sudo.standing(self.identity).settings if one.name == "exempt_group"][-1:]
        is_trusted = (
            self.identity.uid == 0
            or (grant.target == self.identity and not changes_group)
            or any(name and accounts.is_member(self.access.host, self.identity, name) for name in exempt)
        )
        password = self.is_on("authenticate", grant) and not is_trusted
        flag = next((name for name in OTHER_PASSWORDS if self.is_on(name, grant)), "")
        # PAM is asked about the account whose password sudo would want, even if it wants none.
        owner = self if not flag else self.access.of(grant.target if flag == "targetpw" else self.access.root)
        blocked_by = owner.pam_refusal("account", self.name)
        if password and owner is not self:
            place = grant.sudo.settings.where_set(flag)
            blocked_by = f"it needs {owner.name}'s password, by Defaults {flag}" + (f" in {place}" if place else "")
        elif blocked_by and owner is not self:
            blocked_by = f"sudo checks the account of {owner.name}, by Defaults {flag}, and {blocked_by}"
        elif password:
            blocked_by = self.cannot_authenticate
        if self.identity.uid == 0 and not self.is_on("root_sudo", grant):
            blocked_by = "Defaults !root_sudo"
        return Way(grant.decider.via, password, blocked_by, grant.decider, owner is self or not password)

    def way_to_unit(self, verb: str, unit: str) -> Optional[Way]:
        host = self.access.host
        own_name = host.cached(("unit's name", unit), lambda: units.with_real_names(host, [unit])[-1])
        return self.way_by_permit(self.access.polkit.permit(self.identity, Question(MANAGE_UNITS, own_name, verb)))

    def way_as_admin(self) -> Optional[Way]:
        """polkit's administrators may do anything with their own password."""
        polkit = self.access.polkit
        return self.way_by_permit(Permit(polkit.admins_via, True) if polkit.admin_entry(self.identity) else None)

    def way_by_permit(self, permit: Optional[Permit]) -> Optional[Way]:
        return permit and Way(permit.via, permit.password, self.cannot_authenticate if permit.password else "")

    def grants(self, target: Optional[Identity] = None) -> Iterator[Grant]:
        target = target or self.access.root
        for sudo, standing in self.standings:
            for pattern, rule, decider in standing.rights.as_user(target).in_force():
                yield Grant(pattern, rule, decider, sudo, target)

    def all_grants(self) -> Iterator[Grant]:
        """For every target."""
        for sudo, standing in self.standings:
            for target, pattern, rule, decider in standing.rights.by_target(self.access.root):
                yield Grant(pattern, rule, decider, sudo, target)

    def denials(self) -> Iterator[Grant]:
        """Of commands as root."""
        for sudo, standing in self.standings:
            book = standing.rights.as_user(self.access.root)
            for pattern, rule in zip(book.patterns, book.rules):
                yield from [] if rule.allowed else [Grant(pattern, rule, rule, sudo, self.access.root)]

    def is_on(self, setting: str, grant: Grant) -> bool:
        standing = grant.sudo.standing(self.identity)
        return grant.sudo.is_on(setting, standing, grant.decider, grant.target, grant.pattern)

    @property
    def cannot_authenticate(self) -> str:
        return self.pam_refusal("account") or self.pam_refusal("auth")

    @property
    def is_unhindered(self) -> bool:
        """Whether every rule that they have can be used."""
        has_others = any(sudo.settings.where_set(name) for sudo in self.access.sudos for name in OTHER_PASSWORDS)
        return self.identity.uid != 0 and not has_others and not self.cannot_authenticate

    @property
    def doubts(self) -> List[str]:
        """About sudo."""
        return [
            f"{sudo.program.path} could not be asked about {self.name}, so the rules that rest on"
            f" {' or '.join(sudo.other_sources) or 'a netgroup'} were not seen."
            for sudo, standing in self.standings
            if self.identity.uid and not standing.is_confirmed and not sudo.is_sure_of(self.identity)
        ]

    def pam_refusal(self, kind: str, asker: str = "") -> str:
        """By sudo's stack."""
        if self.identity.uid is None:
            return ""
        asker, service = asker or self.name, "sudo"
        for sudo in (sudo for sudo in self.access.sudos[:1] if sudo.settings.is_said("pam_service", "pam_acct_mgmt")):
            said = {one.name: one for one in sudo.standing(self.access.person(asker).identity).settings}
            service = said["pam_service"].value.strip('"') if "pam_service" in said else service
            if kind == "account" and "pam_acct_mgmt" in said and not said["pam_acct_mgmt"].is_on:
                return ""
        stack = self.access.stack(service)
        return self.access.part(
            (kind, self.identity, asker),
            lambda: stack.verdict(kind, self.identity, asker=asker).refusal if stack.service else "",
        )
