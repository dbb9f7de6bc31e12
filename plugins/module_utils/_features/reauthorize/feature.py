# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`reauthorize`: when people are asked for their password again."""

from typing import List, Sequence

from ..._base import values
from ..._base.errors import PolicyError
from ..._base.fields import Nested
from ..._base.plan import File, Plan
from ..._catalog import managed_files
from ..._catalog.managed_files import TIMEOUT_FILE
from ..._engine.feature import Feature
from ..._formats import marker, polkit
from ..._host import cockpit, names, pam_files, polkit_files
from ..._host.sudo import dropins
from ..._host.sudo.tree import DROPINS, Tree
from ..._host.view import Host
from ..conf.state import ConfSetting, OwnedSettings
from . import pam_entries
from .options import ReauthorizeOptions

AREA = pam_entries.AREA


class ReauthorizeFeature(Feature):
    """Writes sudo's timeout, the polkit rules and the PAM entries, and asks `conf` for Cockpit's idle timeout."""

    NAME = "reauthorize"
    FOLDERS = (DROPINS, polkit_files.RULES, cockpit.ETC, pam_files.ETC)

    reauthorize = Nested(ReauthorizeOptions, "When people are asked for their password again.")

    def plan(self, host: Host) -> Plan:
        """Plan the pam_reauthorize lines, sudo's timeout and the polkit rules, and request Cockpit's idle timeout."""
        options = self.reauthorize
        pam_plan = pam_entries.plan_policy(host, options.services)
        timeout_files = _timeout_files(host, options.sudo_timeout)

        if options.polkit and not polkit_files.is_installed(host):
            raise PolicyError(f"{options.polkit[0].where}: {polkit_files.MISSING_PROBLEM}")
        polkit_rules = [polkit.make_rule(rule.people, rule.actions, rule.result) for rule in options.polkit]
        polkit_file = polkit_files.rules_file(host, managed_files.POLKIT_REAUTHORIZE, AREA, polkit_rules)

        warnings = list(pam_plan.warnings)
        for rule in options.polkit:
            warnings += names.unknown_name_warnings(host, rule.people)
        if options.sudo_timeout:
            warnings += _overridden_timeout_warnings(host.with_files(timeout_files), options.sudo_timeout)
        return pam_plan._replace(
            files=[*pam_plan.files, *timeout_files, polkit_file], requests=self.requests(), warnings=warnings
        )

    def requests(self) -> Sequence[object]:
        """Ask the `conf` feature, which writes cockpit.conf, to set IdleTimeout, or to drop ours if none is given."""
        minutes = self.reauthorize.idle_timeout
        settings = []
        if minutes:
            settings.append(ConfSetting("Session", "IdleTimeout", minutes, values.origin(minutes)))
        return [OwnedSettings(AREA, settings)]


def _timeout_files(host: Host, minutes: str) -> List[File]:
    """Return the sudoers drop-in that sets sudo's timeout. With no minutes, return its removal if it exists."""
    if minutes:
        return [dropins.dropin(TIMEOUT_FILE, f"{marker.header(AREA)}Defaults timestamp_timeout={minutes}\n")]
    if host.file(TIMEOUT_FILE).exists:
        return [File(TIMEOUT_FILE)]
    return []


def _overridden_timeout_warnings(planned_host: Host, minutes: str) -> List[str]:
    """Return a warning for each setting of timestamp_timeout that sudo reads after ours."""
    warnings = []
    is_after_ours = False
    for path, statement in Tree.for_host(planned_host).statements("Defaults"):
        if "timestamp_timeout" not in statement.name:
            continue
        if is_after_ours:
            where = values.origin(minutes)
            warnings.append(f"{where}: {path} also sets timestamp_timeout, and sudo reads that later. Remove it there.")
        elif path == TIMEOUT_FILE:
            is_after_ours = True
    return warnings
