"""Whether a user can log in to Cockpit, and if not, why."""

import os
from typing import Optional

from .._base.errors import Refusal
from .._formats import pam
from .._host import cockpit, conf_settings, pam_files
from .._host.machine import Host
from .notes import Notes
from .pam_verdict import Judge


class Logins:
    def __init__(self, host: Host, notes: Notes) -> None:
        self.host, self.notes = host, notes
        settings = conf_settings.in_force(host)
        schemes = conf_settings.login_schemes(host)
        self.handled = [scheme for scheme in schemes if conf_settings.has_handler(settings, scheme)]
        self.schemes = [scheme for scheme in schemes if scheme not in self.handled]
        for scheme in self.handled:
            notes.doubt(
                f"Logins by the scheme {scheme!r} are decided by a handler or by sshd, not by Cockpit's PAM stack."
            )
        self.service: Optional[pam.Service] = None
        self.closed = "Cockpit is not installed" if cockpit.version(host) is None else ""
        if host.has_systemd() and not host.run(["systemctl", "is-active", "cockpit.socket", "cockpit.service"]).ok:
            self.closed = self.closed or "cockpit.socket is not listening"
        try:
            self.service = pam_files.load(host, "cockpit") or pam_files.load(host, "other")
        except Refusal:
            self.closed = self.closed or "Cockpit's PAM file is broken"

    def refusal(self, user: str) -> str:
        account = self.host.user(user)
        if account is None:
            return "there is no such account"
        if self.closed or self.service is None:
            return self.closed or "Cockpit has no PAM file"
        if not self.schemes:
            return (
                "only a handler can admit them, which was not judged" if self.handled else "every login scheme is off"
            )
        judge = Judge(self.host, self.service, self.notes, user)
        try:
            # Kerberos and certificate logins skip the auth stack.
            reason = judge.refusal("account") or (judge.refusal("auth") if self.schemes == ["basic"] else "")
        except Refusal as refusal:
            reason = str(refusal)
        shell = account.pw_shell or "/bin/sh"
        runs_commands = self.host.is_program(shell) and os.path.basename(shell) not in (
            "nologin",
            "false",
            "true",
            "sync",
        )
        return reason or ("" if runs_commands else f"their shell {shell} runs no commands")
