# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Work out whether someone can log in to Cockpit, and by which login methods."""

import os
from typing import List, NamedTuple, Optional, Sequence

from .._host import accounts, cockpit, conf_settings, sshd
from .._host.accounts import Identity
from .._host.view import Host, cached_fact
from .pam_stack import ServiceStacks, Verdict

# The login method that each of Cockpit's own authentication schemes provides.
METHOD_BY_SCHEME = {"basic": "password", "negotiate": "kerberos", "tls-cert": "certificate"}
NON_SHELLS = ("nologin", "false", "true", "sync")  # login shells that run no commands
PASSWORD_STACKS = ("account", "auth", "session")
COMMON_STACKS = ("account", "session")  # Kerberos and certificate logins skip the auth stack


class Login(NamedTuple):
    """How one person can log in to Cockpit, or why they cannot."""

    methods: Sequence[str] = ()
    refusal: str = ""  # why no method works
    via: str = ""  # the file that admits or refuses the person
    uncertainties: Sequence[str] = ()  # what had to be assumed
    is_known: bool = True  # False if no method works, but a custom authentication handler may admit the person
    second_factor: bool = False  # the password alone is not enough

    @property
    def is_possible(self) -> Optional[bool]:
        """Whether the person can log in, or None if that is unknown."""
        if not self.is_known:
            return None
        return bool(self.methods)


class Logins:
    """Answers questions about logging in to Cockpit, on one view of a host."""

    def __init__(self, host: Host) -> None:
        self.host = host
        settings = conf_settings.in_force(host)
        enabled_schemes = conf_settings.login_schemes(host)
        # A custom handler decides by itself whom it admits. Cockpit's own schemes go through PAM.
        self.schemes_with_handler = [
            scheme for scheme in enabled_schemes if conf_settings.has_handler(settings, scheme)
        ]
        self._pam_schemes = [scheme for scheme in enabled_schemes if scheme not in self.schemes_with_handler]
        self._is_connect_to_open = conf_settings.connect_to_is_open(host)
        self.stack = ServiceStacks(host, "cockpit")
        self._ssh_stack = ServiceStacks(host, "sshd")

    def login_of(self, identity: Identity) -> Login:
        """Return how a user or a group's member can log in, or why they cannot."""
        obstacle = self._obstacle_before_pam(identity)
        if obstacle:
            return Login(refusal=obstacle)

        common_verdict = _best_verdict(self.stack, identity, COMMON_STACKS)
        password_verdict = Verdict()
        methods = []
        if "basic" in self._pam_schemes:
            password_verdict = _best_verdict(self.stack, identity, PASSWORD_STACKS)
            if not password_verdict.refusal:
                methods.append(METHOD_BY_SCHEME["basic"])
        if not common_verdict.refusal:
            methods.extend(self._methods_without_password(identity))

        uncertainties = [*common_verdict.uncertainties, *password_verdict.uncertainties]
        second_factor = bool(password_verdict.second_factors)
        if methods:
            return Login(methods, via=common_verdict.via, uncertainties=uncertainties, second_factor=second_factor)

        verdict = common_verdict if common_verdict.refusal else password_verdict
        refusal = verdict.refusal or "no login scheme that is on serves them"
        if self.schemes_with_handler:
            refusal += f", but the handler of {' and '.join(self.schemes_with_handler)} may admit them"
        return Login(
            refusal=refusal,
            via=verdict.via or cockpit.CONF,
            uncertainties=uncertainties,
            is_known=not self.schemes_with_handler,
            second_factor=second_factor,
        )

    def passes_lists(self, identity: Identity) -> bool:
        """Return True unless an allow list or a deny list in Cockpit's folder refuses the person.

        The state of the password does not matter. Both stacks are tried, because before Cockpit 314 the deny list is in
        the auth stack.
        """
        for kind in ("account", "auth"):
            verdict = self.stack.verdict(kind, identity)
            if verdict.refusal and verdict.via.startswith(cockpit.ETC + "/"):
                return False
        return True

    def has_usable_account(self, identity: Identity) -> bool:
        """Return True if the person has a working shell, and passes Cockpit's account and session stacks.

        It does not matter what state the password is in, or whether Cockpit runs.
        """
        return self._has_working_shell(identity) and not _best_verdict(self.stack, identity, COMMON_STACKS).refusal

    def can_use_connect_to(self, identity: Identity) -> bool:
        """Return True if the person gets a session on this host by typing its own address under "Connect to".

        That login goes over SSH, so sshd's PAM stack decides instead of Cockpit's.
        """
        if not self._is_connect_to_open or self._obstacle_before_pam(identity):
            return False
        if not sshd.accepts_passwords(self.host, identity):
            return False
        return not _best_verdict(self._ssh_stack, identity, PASSWORD_STACKS).refusal

    def _methods_without_password(self, identity: Identity) -> List[str]:
        """Return the Kerberos and certificate methods that are on and that can serve this kind of account."""
        methods = []
        for scheme in self._pam_schemes:
            if scheme == "basic":
                continue
            if scheme == "negotiate" and identity.is_local and accounts.has_directory(self.host):
                continue  # the directory issues the tickets, and it issues none for a local account
            methods.append(METHOD_BY_SCHEME[scheme])
        return methods

    def _obstacle_before_pam(self, identity: Identity) -> str:
        """Return why the person cannot log in whatever PAM says, or "" if PAM decides."""
        if not identity.is_group:
            if identity.uid is None:
                return "there is no such account"
            if not self._has_working_shell(identity):
                return f"their shell {identity.shell} runs no commands"
        return _why_cockpit_is_unavailable(self.host)

    def _has_working_shell(self, identity: Identity) -> bool:
        return self.host.disk.is_program(identity.shell) and os.path.basename(identity.shell) not in NON_SHELLS


def _best_verdict(stack: ServiceStacks, identity: Identity, kinds: Sequence[str]) -> Verdict:
    """Return the most favourable verdict that the person can get by typing any spelling of their name.

    `kinds` are the PAM stacks to pass, such as "auth". An allow or deny list compares the name as it is typed, so one
    spelling that passes is enough. Passing with the password alone is best, and passing with a second factor is next.
    If all spellings are refused, the first refusal is returned.
    """
    if identity.is_group:
        return _combined_verdict(stack, identity, kinds, identity.name)
    verdicts = []
    for typed_name in accounts.login_name_variants(stack.host, identity):
        verdict = _combined_verdict(stack, identity, kinds, typed_name)
        if not verdict.refusal and not verdict.second_factors:
            return verdict
        verdicts.append(verdict)
    for verdict in verdicts:
        if not verdict.refusal:
            return verdict
    return verdicts[0]


def _combined_verdict(stack: ServiceStacks, identity: Identity, kinds: Sequence[str], typed_name: str) -> Verdict:
    """Evaluate several kinds of stack, and return the first refusal, or else the verdict of the first kind.

    The result carries the uncertainties and the second factors of all the kinds.
    """
    verdicts = [stack.verdict(kind, identity, typed_name) for kind in kinds]
    uncertainties: List[str] = []
    second_factors: List[str] = []
    for verdict in verdicts:
        uncertainties.extend(verdict.uncertainties)
        second_factors.extend(verdict.second_factors)
    refusals = [verdict for verdict in verdicts if verdict.refusal]
    deciding = refusals[0] if refusals else verdicts[0]
    return Verdict(deciding.refusal, deciding.via, uncertainties, second_factors)


@cached_fact
def _why_cockpit_is_unavailable(host: Host) -> str:
    """Return why nobody can reach Cockpit's login page, or an empty text."""
    if cockpit.version(host) is None:
        return "Cockpit is not installed"
    if host.has_systemd() and not host.run(["systemctl", "is-active", "cockpit.socket", "cockpit.service"]).ok:
        return "cockpit.socket is not listening"
    return ""
