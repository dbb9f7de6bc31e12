# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The programs that decide what someone may run: sudo, polkit, and the PAM stack that sudo consults."""

from typing import Callable, List, Optional, Sequence

from .._base.cache import cached
from .._host import accounts
from .._host.accounts import Identity
from .._host.sudo import program
from .._host.sudo.tree import is_dropin
from .._host.view import Host
from .pam_stack import ServiceStacks
from .polkit import Polkit
from .sudo.rights import Sudo


class Authorities:
    """sudo, polkit and PAM, as one view of a host configures them. Each is read when it is first needed."""

    def __init__(self, host: Host, current: "Optional[Authorities]" = None) -> None:
        """For a view with planned files, `current` has the host as it is now, so that its answers can be reused."""
        self.host = host
        self.current = current
        self.root = accounts.user(host, "root")
        self._own_sudos: List[Sudo] = []  # not those that are borrowed from `current`

    def close(self) -> None:
        """Remove the temporary copies of sudoers that were made to ask sudo about the planned files."""
        for sudo in self._own_sudos:
            sudo.prober.close()

    @property
    @cached
    def sudos(self) -> List[Sudo]:
        """Return every installed sudo. The one that the command `sudo` runs comes first."""
        if self.current and not self.changed_paths(is_dropin):
            return self.current.sudos
        for installed in program.all_installed(self.host):
            self._own_sudos.append(Sudo(self.host, installed))
        return self._own_sudos

    @property
    def default_sudo(self) -> Sudo:
        """Return the sudo that the command `sudo` runs. The host must have one."""
        return self.sudos[0]

    @property
    @cached
    def polkit(self) -> Polkit:
        """Return polkit's rules in this view."""
        if self.current:
            return Polkit(self.host, self.current.polkit)
        return Polkit(self.host)

    def changed_paths(self, is_relevant: Callable[[str], bool]) -> List[str]:
        """Return the paths that pass the test `is_relevant` and whose planned file differs from the current one."""
        current_host = self.host.current()
        paths = []
        for path, file in self.host.planned.items():
            if is_relevant(path) and file != current_host.file(path):
                paths.append(path)
        return paths

    def prefetch_sudo_rules(self, identities: Sequence[Identity]) -> None:
        """Ask each sudo about these people in advance. That is faster than asking about one at a time."""
        for sudo in self.sudos:
            sudo.prefetch_listings(identities)

    @cached
    def pam_refusal(self, kind: str, identity: Identity, caller: str) -> str:
        """Return why sudo's PAM stack refuses an account, or an empty string if it does not.

        `kind` is "account" or "auth". `caller` is the user who runs sudo, whose Defaults may choose another PAM service
        or turn the account check off. The result is also empty for a group or a missing account, and if no PAM file for
        the service can be loaded.
        """
        if identity.uid is None:
            return ""
        service = "sudo"
        if self.sudos and self.default_sudo.settings.mentions("pam_service", "pam_acct_mgmt"):
            caller_rules = self.default_sudo.rules_for(accounts.user(self.host, caller))
            settings = {setting.name: setting for setting in caller_rules.settings}
            if "pam_service" in settings:
                service = settings["pam_service"].value.strip('"')
            if kind == "account" and "pam_acct_mgmt" in settings and not settings["pam_acct_mgmt"].is_on:
                return ""
        stack = self._pam_stack(service)
        if not stack.service:
            return ""
        return stack.verdict(kind, identity, requesting_user=caller).refusal

    @cached
    def _pam_stack(self, service: str) -> ServiceStacks:
        return ServiceStacks(self.host, service)
