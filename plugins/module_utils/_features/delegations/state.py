# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Where delegations and admins are stored: e-smith's configuration database, or our own file of the same format."""

from typing import Dict, Optional, Sequence, Set

from ..._base import paths, values
from ..._base.errors import PolicyError
from ..._base.plan import File, encode_content
from ..._base.values import People
from ..._catalog import catalog
from ..._formats import marker
from ..._formats.text import decode
from ..._host import nethserver
from ..._host.sudo import dropins
from ..._host.view import Host
from . import esmith

ESMITH_DATABASES = ("/var/lib/nethserver/db/configuration", "/home/e-smith/db/configuration")
OWN_DATABASE = paths.STATE + "/configuration"
AREA = "delegations"

# The keys of the two records in the database.
COCKPIT_RECORD = "cockpit.socket"
ADMINS_RECORD = "admins"


class DelegationStore:
    """The delegations and admins in a host's database.

    To change them, set the attributes `delegations` and `admins`, and then plan the result of `file()`.
    """

    def __init__(self, host: Host, path: Optional[str]) -> None:
        """Read the database at `path`. By default that is the one which the host's rules were generated from."""
        self.host = host
        self._rules_marker = dropins.read_marker(host, catalog.PERMS)
        self.path: str = path or self._rules_marker.get("db") or _default_path(host)
        self._file = host.editable_file(self.path)
        text = decode(self.path, self._file.content or b"")
        self._is_ours = bool(marker.read(self.path, text)) or not self._file.exists
        if not self._file.exists:
            text = marker.line(AREA)  # a database that we create starts with our marker
        self._database = esmith.Database(self.path, text)
        self.delegations = self._read_delegations()
        self.admins = self._read_admins()

    @property
    def owner(self) -> str:
        """Who wrote 55_nsapi_perms, by its opening comment: the policy, a module, or "" if it does not say."""
        return str(self._rules_marker.get("owner", ""))

    def has_generated_rules(self) -> bool:
        """Return True if 55_nsapi_perms is generated from the database, and so has to follow the applications."""
        return self._rules_marker.get("area") == AREA or nethserver.is_nethserver(self.host)

    def file(self) -> File:
        """Put `delegations` and `admins` into the database, and return its file.

        A property that differs only in its order is not rewritten. Someone else's database keeps its owner and mode.
        """
        if _without_order(self.delegations) != _without_order(self._read_delegations()):
            self._refuse_misread_names(AREA, list(self.delegations))
            self._database.set(COCKPIT_RECORD, "service", "delegation", esmith.render_delegations(self.delegations))
        stored_admins = self._read_admins()
        self._update_admins("user", self.admins.users, stored_admins.users)
        self._update_admins("group", self.admins.groups, stored_admins.groups)

        content = encode_content(self._file.path, self._database.render())
        if self._is_ours:
            return File(self._file.path, content, 0o600)
        return self._file._replace(content=content)

    def clear(self) -> File:
        """Drop all delegations and admins. Return the removal of our own database, or someone else's without them."""
        self.delegations = {}
        self.admins = People()
        if self._is_ours:
            return File(self._file.path)
        return self.file()

    def prop(self) -> str:
        """Return the text of the delegation property. It shows a change only after `file()` has been called."""
        return self._database.get(COCKPIT_RECORD, "delegation")

    def _read_delegations(self) -> esmith.Delegations:
        """Return the stored delegations, without any that has no group or no applications."""
        stored = esmith.parse_delegations(self.prop())
        return {group: application_names for group, application_names in stored.items() if group and application_names}

    def _read_admins(self) -> People:
        """Return the stored admins. On NethServer, its defaults apply where none are stored."""
        users = self._database.get(ADMINS_RECORD, "user")
        groups = self._database.get(ADMINS_RECORD, "group")
        if nethserver.is_nethserver(self.host):
            users = users or "admin"
            groups = groups or "domain admins"
        return People(values.texts(self.path, users), values.texts(self.path, groups))

    def _update_admins(self, prop: str, names: Sequence[str], stored_names: Sequence[str]) -> None:
        """Store the names in the admins' property "user" or "group", unless only their order differs."""
        if set(names) != set(stored_names):
            self._refuse_misread_names("admins", names)
            self._database.set(ADMINS_RECORD, "configuration", prop, ",".join(names))

    def _refuse_misread_names(self, option: str, names: Sequence[str]) -> None:
        """Raise PolicyError for a name with a backslash before an "n", if e-smith's tools read this database."""
        for name in names:
            if "\\n" in name and not self._is_ours:
                raise PolicyError(
                    f"{option}: e-smith would read the \\n in {name!r} as a line break. Use the name@domain form."
                )


def _default_path(host: Host) -> str:
    """Return the path of e-smith's database if the host has one, and otherwise that of our own."""
    for path in ESMITH_DATABASES:
        if host.disk.is_file(path):
            return path
    return OWN_DATABASE


def _without_order(delegations: esmith.Delegations) -> Dict[str, Set[str]]:
    return {group: set(application_names) for group, application_names in delegations.items()}
