"""Read a sudoers file and its includes for the simulated sudo."""

import os
import stat
from dataclasses import replace

from .sudo_parser import SUDO_SETTINGS, Alias, Defaults, Include, RejectedLineError, parse


class Policy:
    """A main file and all that it includes. `mounts` maps a path to the file that is mounted over it."""

    def __init__(self, main_file, version, mounts=None, checks_owners=True):
        self.version = version
        self.mounts = mounts or {}
        self.checks_owners = checks_owners
        self.files = []
        self.rules = []  # (path, Rule)
        self.defaults = []
        self.aliases = {}  # by (kind, name), the items
        self.uses = []  # (place, kind, items)
        self.errors = []  # visudo fails for these
        self.warnings = []
        self._has_stopped = False
        self._read(main_file, place=main_file + ":1:1")

    def _read(self, path, place):
        source = self.mounts.get(path, path)
        if not os.path.isfile(source):
            self._report_missing(path, place)
            return
        if self._is_unsafe(source, place):
            return
        if self.files.count(path) > 8:
            raise NotImplementedError(f"a loop of includes through {path}")
        self.files.append(path)
        with open(source, "rb") as file:
            text = file.read().decode(errors="surrogateescape")
        for number, statement in parse(text, self.version):
            self._add(path, f"{path}:{number}:1", statement)

    def _add(self, path, place, statement):
        if self._has_stopped:
            return
        if isinstance(statement, RejectedLineError):
            self.errors.append(f"{place}: {statement}")
        elif isinstance(statement, Include):
            self._include(os.path.join(os.path.dirname(path), statement.path), statement.is_folder, place)
        elif isinstance(statement, Alias):
            self._define(statement, place)
        elif isinstance(statement, Defaults):
            self.defaults.append(statement)
            kind = {":": "User", "@": "Host", ">": "Runas", "!": "Cmnd"}.get(statement.binding)
            self.uses.append((place, kind, statement.items))
            if statement.name not in SUDO_SETTINGS.split():
                self.errors.append(f'{place}: unknown defaults entry "{statement.name}"')
        else:
            self.rules.append((path, statement))
            self.uses += [(place, "User", statement.users), (place, "Host", statement.hosts)]
            for entry in statement.entries:
                self.uses.append((place, "Runas", (*(entry.run_as_users or ()), *entry.run_as_groups)))
                self.uses.append((place, "Cmnd", (entry.command,)))

    def _define(self, alias, place):
        if (alias.kind, alias.name) not in self.aliases:
            self.aliases[alias.kind, alias.name] = alias.items
            if self.version.is_rs:  # sudo checks only the aliases that something uses
                self.uses.append((place, alias.kind, alias.items))
        elif self.version.is_rs:
            self.errors.append(f"sudo-rs: multiple occurrences of '{alias.name}'")
        elif self.version.number >= (1, 9, 16):
            self.errors.append(f'{place}: duplicate {alias.kind}_Alias "{alias.name}", previously defined')
        else:
            self.errors.append(f'{place}: Alias "{alias.name}" already defined')

    def _include(self, path, is_folder, place):
        if not is_folder:
            self._read(path, place)
        elif not os.path.isdir(path):
            if self.version.is_rs:
                self._report_missing(path, place)
        elif not self._is_unsafe(path, place):
            for name in sorted(os.listdir(path)):
                child = os.path.join(path, name)
                if "." not in name and not name.endswith("~") and os.path.isfile(child):
                    self._read(child, place)

    def _report_missing(self, path, place):
        if self.version.is_rs:
            self.errors.append(f"{place}: cannot open sudoers file '{path}'")
        else:
            self.errors.append(f"sudo: unable to open {path}: No such file or directory")
            self._has_stopped = self.version.number < (1, 9, 13)

    def _is_unsafe(self, path, place):
        """Return True, and report it, if someone other than root may write to the file or folder."""
        status = os.stat(path)
        is_writable = status.st_mode & stat.S_IWOTH or (status.st_mode & stat.S_IWGRP and status.st_gid)
        if not status.st_uid and not is_writable:
            return False
        if not self.checks_owners and not stat.S_ISDIR(status.st_mode):
            return False
        if self.version.is_rs:
            self.errors.append(f"{place}: {path} must be writable by root alone")
        else:
            self.warnings.append(f"sudo: {path} is writable by others")
        return True

    def expand(self, kind, items, inside=()):
        """Return the items with each alias replaced by its members. An undefined or cyclic alias stays."""
        found = []
        for item in items:
            if not item.is_alias or (kind, item.name) not in self.aliases or item.name in inside:
                found.append(item)
                continue
            for member in self.expand(kind, self.aliases[kind, item.name], (*inside, item.name)):
                found.append(replace(member, negated=member.negated != item.negated))
        return found
