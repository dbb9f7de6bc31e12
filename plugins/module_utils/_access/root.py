"""The ways in which a user can become root."""

import os
import re
from typing import Dict, Iterator, List, Tuple

from .._formats import polkit
from .._formats.sudo_listing import Listing
from .._host import cockpit, polkit_files
from .._host.machine import Host
from .._host.sudo import catalog
from . import danger
from .notes import Notes

RULE_FOLDERS = (
    polkit_files.RULES,
    "/run/polkit-1/rules.d",
    "/usr/local/share/polkit-1/rules.d",
    "/usr/share/polkit-1/rules.d",
)
PLAIN_ADMIN_RULE = re.compile(r"addAdminRule\(\s*function\s*\([^)]*\)\s*\{\s*return\s*\[([^\]]*)\];?\s*\}\s*\)")
IDENTITY = re.compile(r"unix-(user|group):([^\"';\n]+)")


class RootPaths:
    def __init__(self, host: Host, notes: Notes) -> None:
        self.host = host
        self.admins: List[Tuple[str, str]] = []  # "user" or "group", and the name
        self.grants: List[Tuple[str, polkit.Grant]] = []
        paths = [path for folder in RULE_FOLDERS for path in host.files_in(folder) if path.endswith(".rules")]
        for path in sorted(paths, key=os.path.basename):
            self._read_rules(path, notes)
        for path in host.files_in("/etc/polkit-1/localauthority.conf.d"):
            for identities in re.findall(r"(?m)^AdminIdentities=(.*)$", host.text(path)):
                self.admins += IDENTITY.findall(identities)
        for folder in host.entries("/etc/polkit-1/localauthority"):
            for path in host.files_in(folder):
                notes.doubt(f"{path} is a hand-written polkit rule.")

    def of(self, user: str, listing: Listing) -> List[Dict[str, str]]:
        account = self.host.user(user)
        if account and account.pw_uid == 0:
            return [{"kind": "uid_0", "detail": "has user id 0"}]
        found = [*self._through_sudo(listing), *self._through_polkit(user)]
        return [{"kind": kind, "detail": detail} for kind, detail in dict.fromkeys(found)]

    def _through_sudo(self, listing: Listing) -> Iterator[Tuple[str, str]]:
        bridge = cockpit.bridge(self.host)
        for rule in listing.in_force():
            if rule.command == "ALL":
                yield "sudo_all", "sudo allows every command"
            elif rule.command != f"{bridge} --privileged":
                reason = self._danger(rule.command)
                if not reason and rule.sets_environment:
                    reason = "SETENV lets them make it load their own code"
                if reason:
                    yield "command", f"{rule.command}: {reason}"
        if self.host.is_program(bridge) and listing.allows([bridge, "--privileged"]):
            yield "cockpit_bridge", "administrative access through sudo"

    def _danger(self, listed: str) -> str:
        return self.host.cached(("danger", listed), lambda: danger.reason(self.host, catalog.as_command(listed)))

    def _through_polkit(self, user: str) -> Iterator[Tuple[str, str]]:
        for kind, name in self.admins:
            if name == user if kind == "user" else self.host.is_member(user, name):
                yield "polkit_admin", f"polkit takes the {kind} {name} for an administrator"
        for path, grant in self.grants:
            is_theirs = user in grant["users"] or any(self.host.is_member(user, group) for group in grant["groups"])
            for action in grant["actions"] if is_theirs and not grant["details"] else ():
                if action == polkit_files.ROOT_BRIDGE:
                    yield "cockpit_bridge", "administrative access through pkexec"
                elif action in polkit_files.ROOT_ACTIONS:
                    yield "polkit_action", f"{action}, by {path}"

    def _read_rules(self, path: str, notes: Notes) -> None:
        ours = polkit.parse(path, self.host.text(path))
        self.grants += [(path, grant) for grant in ours]
        code = "" if ours else re.sub(r"(?s)/\*.*?\*/|//[^\n]*", "", self.host.text(path))
        plain = PLAIN_ADMIN_RULE.findall(code)
        if plain and not self.admins:  # the first answer stands
            self.admins = IDENTITY.findall(plain[0])
        is_packaged = path.startswith("/usr/share/")
        if code.count("addAdminRule") > len(plain) or ("addRule" in code and not is_packaged):
            notes.doubt(f"{path} is a hand-written polkit rule.")
