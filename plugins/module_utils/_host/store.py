"""Where delegations and admins are kept: e-smith's configuration database, or a file of the same format."""

from typing import Optional, Sequence

from .._base import paths, values
from .._base.errors import Refusal
from .._base.plan import File
from .._base.values import People
from .._formats import esmith, marker
from .._formats.text import decode, to_bytes
from .machine import Host
from .sudo import catalog, dropins

ESMITH_DATABASES = ("/var/lib/nethserver/db/configuration", "/home/e-smith/db/configuration")
OWN_DATABASE = paths.STATE + "/configuration"
AREA = "delegations"


class Store:
    """Change `delegations` and `admins`, then ask for the `file`."""

    def __init__(self, host: Host, path: Optional[str]) -> None:
        self.host = host
        self._expansion = dropins.marker_of(host, catalog.PERMS)
        default = next(filter(host.is_file, ESMITH_DATABASES), OWN_DATABASE)
        self.path: str = path or self._expansion.get("db") or default
        self._file = host.editable(self.path)
        text = decode(self.path, self._file.content or b"")
        self._is_ours = bool(marker.read(self.path, text)) or not self._file.exists
        self._database = esmith.Database(self.path, text if self._file.exists else marker.line(AREA))
        self.delegations = self._stored_delegations()
        self.admins = self._stored_admins()

    @property
    def owner(self) -> str:
        """Who has been expanding it: the policy, the delegation module, or nobody."""
        return str(self._expansion.get("owner", ""))

    def is_expanded(self) -> bool:
        """Whether 55_nsapi_perms is made from this store, and so has to follow the applications."""
        return self._expansion.get("area") == AREA or catalog.is_nethserver(self.host)

    def file(self) -> File:
        if _as_sets(self.delegations) != _as_sets(self._stored_delegations()):
            self._check_names(AREA, list(self.delegations))
            self._database.set("cockpit.socket", "service", "delegation", esmith.render_prop(self.delegations))
        for prop, names, stored in zip(("user", "group"), self.admins, self._stored_admins()):
            if set(names) != set(stored):
                self._check_names("admins", names)
                self._database.set("admins", "configuration", prop, ",".join(names))
        content = to_bytes(self._database.render())
        return File(self._file.path, content, 0o600) if self._is_ours else self._file._replace(content=content)

    def emptied(self) -> File:
        self.delegations, self.admins = {}, People()
        return File(self._file.path) if self._is_ours else self.file()

    def prop(self) -> str:
        """As the `file` holds it."""
        return self._database.get("cockpit.socket", "delegation")

    def _stored_delegations(self) -> esmith.Delegations:
        stored = esmith.parse_prop(self._database.get("cockpit.socket", "delegation"))
        return {group: routes for group, routes in stored.items() if group and routes}

    def _stored_admins(self) -> People:
        user, group = (self._database.get("admins", prop) for prop in ("user", "group"))
        if catalog.is_nethserver(self.host):
            user, group = user or "admin", group or "domain admins"
        return People(values.texts(self.path, user), values.texts(self.path, group))

    def _check_names(self, option: str, names: Sequence[str]) -> None:
        for name in names:
            if "\\n" in name and not self._is_ours:
                raise Refusal(
                    f"{option}: e-smith would read the \\n in {name!r} as a line break. Use the name@domain form."
                )


def _as_sets(delegations: esmith.Delegations) -> object:
    return {group: set(routes) for group, routes in delegations.items()}
