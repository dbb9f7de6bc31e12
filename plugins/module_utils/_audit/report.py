"""The answer of access_info."""

import re
from typing import Any, Dict, List, Optional, Sequence, Set

from .._access import danger
from .._access.logins import Logins
from .._access.notes import Notes
from .._access.probes import Prober
from .._access.root import RootPaths
from .._access.routes import Routes
from .._base import values
from .._base.errors import Refusal
from .._formats.sudo_listing import Listing
from .._formats.sudoers_reader import ALIAS_NAME
from .._host import cockpit
from .._host.machine import Host
from .._host.store import Store
from .._host.sudo import catalog, faults, program
from . import cockpit_findings

FIRST_PERSON, NOBODY = 1000, 65534  # user ids


def of(host: Host, users: Optional[Sequence[str]]) -> Dict[str, Any]:
    audit = _Audit(host)
    names = values.users("users", users) if users else audit.default_users()
    people = {name: audit.person(name) for name in names}
    audit.gather_findings()
    notes = audit.notes
    return {"changed": False, "users": people, "findings": notes.findings, "not_judged": notes.not_judged}


class _Audit:
    def __init__(self, host: Host) -> None:
        self.host = host
        self.notes = Notes()
        self.known = catalog.Catalog.of(host)
        self.routes = Routes(self.known)
        self.root = RootPaths(host, self.notes)
        self.logins = Logins(host, self.notes)
        self.local = [
            row.split(":") for row in host.text("/etc/passwd").split("\n") if re.match(r"\w[^:]*:[^:]*:\d+:\d+:", row)
        ]
        try:
            self.admins = Store(host, None).admins
        except Refusal as refusal:
            self.admins = values.People()
            self.notes.doubt(f"The admins could not be read: {refusal}")
        self.named = self._named()

    def default_users(self) -> List[str]:
        names = {row[0] for row in self.local if int(row[2]) == 0 or FIRST_PERSON <= int(row[2]) != NOBODY}
        for name in self.named:
            names.update(self._members(name[1:]) if name.startswith("%") else [name] if self.host.user(name) else [])
        return sorted(names)

    def person(self, name: str) -> Dict[str, Any]:
        account = self.host.user(name)
        listing = self._listing(name)
        refusal = self.logins.refusal(name)
        return {
            "can_login": not refusal,
            "login_refusal": refusal,
            "system": self.routes.system_of(listing, account.pw_shell if account else ""),
            "applications": self.routes.applications_of(listing),
            "root_paths": self.root.of(name, listing),
        }

    def gather_findings(self) -> None:
        cockpit_findings.gather(self.host, self.notes)
        tree = self.known.tree
        syntax = faults.of_syntax(self.host, tree.main_file) if tree.files else []
        for fault in [*syntax, *faults.of_aliases(tree), *faults.of_files(tree)]:
            self.notes.finding(fault.kind, fault.problem, fault.cure)
        for name, source in self.named.items():
            # A command role names both the user and the group, of which one is enough.
            is_excused = name[1:] in catalog.PUBLIC_GROUPS or (
                self.named.get(name[1:]) == source and self.host.user(name[1:])
            )
            if name.startswith("%") and not is_excused and not self.host.group(name[1:]):
                self.notes.finding(
                    "group_missing",
                    f"{source} names the group {name[1:]!r}, which does not exist.",
                    "Create it, or correct the name.",
                )
        self._find_root_in_foreign_aliases()
        self._find_what_admins_lack()

    def _listing(self, name: str) -> Listing:
        listing = Prober(self.host).listing(name) if self.host.which("sudo") else Listing("")
        if listing.other_targets:
            self.notes.doubt(
                f"{name} may run commands as a user other than root. What that user can do was not followed."
            )
        return listing

    def _named(self) -> Dict[str, str]:
        """The users and %groups that rules name, each with the first file that does."""
        named: Dict[str, str] = {}
        for path, statement in self.known.tree.statements("rule", "User"):
            for token in (who.lstrip("! ") for who in statement.who):
                if token.startswith(("+", '"+', "%:", '"%:')):
                    self.notes.doubt(f"The members of {token} in {path} were not looked up. Name them under users.")
                elif token != "ALL" and not ALIAS_NAME.fullmatch(token):
                    named.setdefault(program.named(self.host, token), path)
        others = [
            (path, prefix + row)
            for path, prefix in ((cockpit.ALLOWED_USERS, ""), (cockpit.ALLOWED_GROUPS, "%"))
            for row in self.host.text(path).split("\n")
            if row and not row.startswith("#")
        ]
        others += [("polkit's admin rule", "%" * (kind == "group") + name) for kind, name in self.root.admins]
        others += [
            (path, name)
            for path, grant in self.root.grants
            for name in [*grant["users"], *("%" + group for group in grant["groups"])]
        ]
        for source, name in others:
            named.setdefault(name, source)
        return named

    def _members(self, name: str) -> Set[str]:
        group = self.host.group(name)
        return {*group.gr_mem, *(row[0] for row in self.local if int(row[3]) == group.gr_gid)} if group else set()

    def _find_root_in_foreign_aliases(self) -> None:
        for route in self.known.routes.values():
            for command in () if route.is_ours else self.known.commands(route):
                reason = danger.reason(self.host, command)
                if reason:
                    problem = f"{route.alias} in {route.path} amounts to root through '{command}': {reason}."
                    self.notes.finding("root_equivalent_alias", problem, "Delegate it only to people who may be root.")

    def _find_what_admins_lack(self) -> None:
        members = [sorted(self._members(group))[:1] for group in self.admins.groups]
        for name in filter(self.host.user, [*self.admins.users, *(first[0] for first in members if first)]):
            listing = self._listing(name)
            for application, commands in self.routes.applications.items():
                if not all(map(listing.allows, commands)):
                    problem = f"The admin {name} cannot run all of the application {application!r}."
                    self.notes.finding(
                        "admins_cannot_run", problem, "Apply 'admins' again, and look for a later rule that denies it."
                    )
            for application in self.routes.without_alias():
                if not listing.allows([application + "/read"]):
                    problem = f"The admin {name} cannot run {application}, for which no alias is defined."
                    self.notes.finding(
                        "admins_cannot_run", problem, "Define it under 'applications', with that api_dir."
                    )
