# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`second_factor`: a TOTP code after the password."""

import functools
from typing import List, Sequence

from ..._base.confidential import Confidential
from ..._base.errors import PolicyError
from ..._base.fields import Maybe
from ..._base.plan import Hook, Plan, Stage
from ..._catalog import managed_files
from ..._engine.feature import Feature
from ..._host import pam_files
from ..._host.view import Host
from ..conf.state import ConfSetting, OwnedSettings
from . import secret_file, state
from .options import SecondFactorOptions


class SecondFactorFeature(Feature):
    """Makes Cockpit ask for a code, and closes or refuses the login methods that would skip it."""

    NAME = "second_factor"
    FOLLOWS = ("conf", "auth_handlers")
    FOLDERS = (pam_files.ETC,)
    VOLATILE_TEXT = ((managed_files.SECRET_PREFIX, secret_file.OPTIONS_WITH_LOGIN_STATE),)

    second_factor = Maybe(
        Confidential(
            SecondFactorOptions,
            "The users and groups whom Cockpit asks for a TOTP code after their password.",
            ("users", "groups", "allow_bypass"),
            secret="secrets",
        )
    )

    def plan(self, host: Host) -> Plan:
        """Plan the PAM rules and secrets, and request the cockpit.conf settings that close ways around the code.

        If `second_factor` is not set, change nothing, and only check that no new way around an installed one opens.
        """
        options = self.second_factor
        if options is None:
            return Plan(hooks=_hooks_for_installed(host))
        from . import pam_rules

        # Kerberos that is in use is not turned off without being asked. On a host with no keytab it is turned off, so
        # that a keytab which arrives later does not open a bypass.
        settings = self._conf_settings()
        if "kerberos" in state.open_bypasses(host.current()):
            settings = [setting for setting in settings if setting.section != "negotiate"]

        plan = pam_rules.plan(host, self.where, options)
        hooks = []
        if options.people:
            hooks.append(Hook(Stage.PLANNED, functools.partial(_check_bypasses, self.where)))
        return plan._replace(requests=[OwnedSettings(state.AREA, settings)], hooks=hooks)

    def requests(self) -> Sequence[object]:
        """Ask the `conf` feature, which writes cockpit.conf, to turn off login methods that would skip the code."""
        return [OwnedSettings(state.AREA, self._conf_settings())]

    def _conf_settings(self) -> List[ConfSetting]:
        """Return the cockpit.conf settings that turn off Kerberos and "Connect to", unless allow_bypass lists them.

        Both would skip the code. There are no settings if nobody is asked for a code.
        """
        options = self.second_factor
        if options is None or not options.people:
            return []
        closing_settings = state.closing_settings(self.where)
        return [setting for bypass, setting in closing_settings.items() if bypass not in options.allow_bypass]

    @staticmethod
    def complete_rollback(host: Host, plan: Plan, where: str) -> Plan:
        """Warn of what a rollback weakens, and keep it from opening a login method that skips the second factor."""
        rolled_back = host.with_plan(plan)
        warnings = list(plan.warnings)
        own_paths = (managed_files.SECOND_FACTOR_STACK, managed_files.SECRET_PREFIX)
        if any(file.path.startswith(own_paths) for file in plan.files):
            from . import rollback

            warnings += rollback.warnings(host, rolled_back, where)
        return plan._replace(hooks=[*plan.hooks, *_hooks_for_installed(rolled_back)], warnings=warnings)


def _hooks_for_installed(host: Host) -> List[Hook]:
    """Return the check for login methods that skip the code, or no check if the host has no second factor of ours.

    This is for runs that do not set `second_factor`.
    """
    if not state.installed_marker(host):
        return []
    return [Hook(Stage.PLANNED, functools.partial(_check_bypasses, ""))]


def _check_bypasses(where: str, host: Host) -> List[str]:
    """Raise PolicyError for a login method that skips the second factor, unless allow_bypass accepts it.

    `where` is empty in a run that does not set `second_factor`. Such a run is refused only for a method that it opens
    itself. For each method that was open before, a warning is returned.
    """
    warnings = []
    for bypass, description in state.open_bypasses(host).items():
        if bypass in state.accepted_bypasses(host):
            continue
        option = where or "The host's second_factor"
        hint = f"{state.BYPASS_HINTS[bypass]}, or add {bypass} to allow_bypass."
        problem = f"{option}: {description} would need no code. {hint}"
        if where or bypass not in state.open_bypasses(host.current()):
            raise PolicyError(problem)
        warnings.append(problem)
    return warnings
