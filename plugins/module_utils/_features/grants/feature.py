# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`grants`: applications, login or root for users and groups, with an end that the host enforces by itself."""

import time
from typing import TYPE_CHECKING, Dict, List, Optional, Sequence

from ..._base import limits, times
from ..._base.fields import MapOf, Maybe, Nested
from ..._base.paths import RECONCILE_PROGRAM
from ..._base.plan import Plan, Step
from ..._engine.feature import ExpiredAccess, Feature, PolicyCheck
from ..._formats import marker
from ..._host.view import Host
from ..applications import state as application_state
from . import state
from .options import GrantOptions, parse_name
from .state import Grant

if TYPE_CHECKING:
    from ..._model.host_model import NamedPerson


class GrantsFeature(Feature):
    """Stores the policy's grants, and keeps the rules and timers of all stored grants up to date."""

    NAME = "grants"
    FOLLOWS = ("applications", "superuser")
    FOLDERS = (state.FOLDER,)

    grants = Maybe(
        MapOf(
            parse_name,
            Nested(GrantOptions),
            "By name, access for people or groups that may have an end.",
            most=limits.GRANTS,
        )
    )

    def plan(self, host: Host) -> Plan:
        """Plan the policy's grants. If `grants` is not set, only bring the stored grants up to date."""
        if self.grants is None:
            return _plan_grants(host, {})
        # The policy's earlier grants are removed unless it still lists them. Those of the grant module stay.
        requested: Dict[str, Optional[Grant]] = {}
        for name, grant in state.stored(host).items():
            if grant.owner == marker.POLICY:
                requested[name] = None
        for name, options in self.grants.items():
            requested[name] = options.as_grant(name, marker.POLICY)
        return _plan_grants(host, requested)

    def check(self, check: PolicyCheck) -> None:
        """Warn of each grant that has ended, and of applications in the others that the policy does not define."""
        if not self.grants:
            return
        for grant in self.grants.values():
            if grant.until and times.to_seconds(grant.until) <= time.time():
                check.warnings.append(f"{grant.where}: ended at {grant.until}, and gives nothing. Remove it.")
            else:
                application_state.warn_of_undefined(check, grant.applications)

    @staticmethod
    def named_people(host: Host) -> "List[NamedPerson]":
        """Return the users and %groups of all stored grants, so that their access is worked out too."""
        from ..._model.host_model import NamedPerson

        people = []
        for grant in state.stored(host).values():
            path = state.record_path(grant.name)
            for user in grant.users:
                people.append(NamedPerson(user, path))
            for group in grant.groups:
                people.append(NamedPerson("%" + group, path))
        return people

    @staticmethod
    def reconcile(host: Host, keep_restrictions: bool) -> Plan:
        """Remove the grants that have ended, and write the rules and timers of the others."""
        return _plan_grants(host, {})

    @staticmethod
    def expired_access(host: Host, undone_steps: Sequence[Step]) -> ExpiredAccess:
        """Return the grants that the host must take away by itself."""
        from . import withdrawal

        return withdrawal.expired_access(host, undone_steps)


def _plan_grants(host: Host, requested: Dict[str, Optional[Grant]]) -> Plan:
    """Plan the requested grants, of which None removes one. Most hosts have never had a grant, and are spared that."""
    if not requested and not host.files_in(state.FOLDER) and not host.disk.is_file(RECONCILE_PROGRAM):
        return Plan()

    from . import planning

    return planning.plan(host, requested)
