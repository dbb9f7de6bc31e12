"""Whether someone can log in to Cockpit, and by which door."""

import os
from typing import List, NamedTuple, Optional, Sequence

from .._host import accounts, cockpit, conf_settings, sshd
from .._host.accounts import Identity
from .._host.machine import Host
from .pam_stack import Stack, Verdict

DOORS = {"basic": "password", "negotiate": "kerberos", "tls-cert": "certificate"}
IDLE_SHELLS = ("nologin", "false", "true", "sync")


class Login(NamedTuple):
    doors: Sequence[str] = ()
    refusal: str = ""
    via: str = ""
    doubts: Sequence[str] = ()
    is_known: bool = True  # not if only a handler might admit them
    second_factor: bool = False  # whether their password is not enough

    @property
    def is_possible(self) -> Optional[bool]:
        return bool(self.doors) if self.is_known else None


class Logins:
    def __init__(self, host: Host) -> None:
        self.host = host
        settings, schemes = conf_settings.in_force(host), conf_settings.login_schemes(host)
        self.handled = [scheme for scheme in schemes if conf_settings.has_handler(settings, scheme)]
        self.schemes = [scheme for scheme in schemes if scheme not in self.handled]
        self.is_connect_to_open = conf_settings.connect_to_is_open(host)
        self.stack, self.ssh_stack = Stack(host, "cockpit"), Stack(host, "sshd")

    def of(self, identity: Identity) -> Login:
        obstacle = self._obstacle(identity)
        if obstacle:
            return Login(refusal=obstacle)
        gates = self.gates(identity)
        # Kerberos and certificate logins skip the auth stack.
        doors = (
            []
            if gates.refusal
            else [name for name in self.schemes if name != "basic" and self._may_use(name, identity)]
        )
        password = (
            self._best(self.stack, identity, ("account", "auth", "session")) if "basic" in self.schemes else Verdict()
        )
        doors = ["basic"] * ("basic" in self.schemes and not password.refusal) + doors
        doubts = [*gates.doubts, *password.doubts]
        if doors:
            return Login([DOORS[name] for name in doors], "", gates.via, doubts, True, bool(password.factors))
        refused = gates if gates.refusal else password
        refusal = refused.refusal or "no login scheme that is on serves them"
        if self.handled:
            refusal += f", but the handler of {' and '.join(self.handled)} may admit them"
        return Login((), refusal, refused.via or cockpit.CONF, doubts, not self.handled, bool(password.factors))

    def gates(self, identity: Identity) -> Verdict:
        """The stacks that bind every scheme of Cockpit's own."""
        return self._best(self.stack, identity, ("account", "session"))

    def passes_lists(self, identity: Identity) -> bool:
        """Whatever their password. Before Cockpit 314, its deny list is in the auth stack."""
        verdicts = (self.stack.verdict(kind, identity) for kind in ("account", "auth"))
        return not any(one.refusal and one.via.startswith(cockpit.ETC + "/") for one in verdicts)

    def has_usable_account(self, identity: Identity) -> bool:
        """Whatever their password, and whether or not Cockpit runs."""
        return self._runs_commands(identity) and not self.gates(identity).refusal

    def connects(self, identity: Identity) -> bool:
        """Whether they get a session on this host by typing its own address under "Connect to"."""
        if not self.is_connect_to_open or self._obstacle(identity) or not sshd.takes_passwords(self.host, identity):
            return False
        return not self._best(self.ssh_stack, identity, ("account", "auth", "session")).refusal

    def _may_use(self, scheme: str, identity: Identity) -> bool:
        """Where a directory issues the tickets, it issues none for a local account."""
        return scheme != "negotiate" or not identity.is_local or not accounts.has_directory(self.host)

    def _best(self, stack: Stack, identity: Identity, kinds: Sequence[str]) -> Verdict:
        """A list compares the name as it is typed, so one spelling that passes is enough."""
        found: List[Verdict] = []
        for typed in [identity.name] if identity.is_group else accounts.spellings(self.host, identity):
            verdicts = [stack.verdict(kind, identity, typed) for kind in kinds]
            doubts = [doubt for verdict in verdicts for doubt in verdict.doubts]
            factors = [factor for verdict in verdicts for factor in verdict.factors]
            first = next((one for one in verdicts if one.refusal), verdicts[0])
            found.append(first._replace(doubts=doubts, factors=factors))
            if not first.refusal and not factors:
                break
        return min(found, key=lambda one: (bool(one.refusal), not one.refusal and bool(one.factors)))

    def _obstacle(self, identity: Identity) -> str:
        if not identity.is_group and identity.uid is None:
            return "there is no such account"
        if not identity.is_group and not self._runs_commands(identity):
            return f"their shell {identity.shell} runs no commands"
        return self.host.cached("Cockpit is closed", self._closed)

    def _runs_commands(self, identity: Identity) -> bool:
        return self.host.is_program(identity.shell) and os.path.basename(identity.shell) not in IDLE_SHELLS

    def _closed(self) -> str:
        if cockpit.version(self.host) is None:
            return "Cockpit is not installed"
        query = ["systemctl", "is-active", "cockpit.socket", "cockpit.service"]
        return "cockpit.socket is not listening" if self.host.has_systemd() and not self.host.run(query).ok else ""
