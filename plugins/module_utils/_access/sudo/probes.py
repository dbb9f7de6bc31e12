"""Questions for the real sudo, about a host as it is or as planned.

Each is asked in a mount namespace of its own, in which sudo reads a copy of the rules and PAM admits everyone. So
nobody else meets planned rules, root is answered even where it may not use sudo, and no question raises an alert.
"""

import re
from typing import Optional, Sequence, Set, Tuple

from ..._host import pam_files
from ..._host.commands import Output
from ..._host.machine import Host
from ..._host.sudo.program import Sudo
from ..._host.sudo.tree import Tree
from .stage import Stage

REHEARSE = 'mount --make-rprivate / && mount --bind "$1" "$2" && mount --bind "$3" "$4" && shift 4 && exec "$@"'
PERMIT = "".join(f"{kind} required pam_permit.so\n" for kind in ("auth", "account", "session"))
# sudo-rs knows none of these settings.
QUIET = (
    "Defaults !syslog\nDefaults:root root_sudo, !requiretty, !logfile, !mail_always, !mail_no_user, !mail_no_perms\n"
)
# What Ansible's become runs. The inner program shows up a NOEXEC rule.
BECOME = ("/bin/sh", "-c", "id -u; :")


class Prober:
    def __init__(self, host: Host, sudo: Sudo, tree: Tree) -> None:
        self.host, self.sudo, self.tree = host, sudo, tree
        self._stage: Optional[Stage] = None
        self._prefix: Sequence[str] = ()
        self._errors: Optional[str] = None

    def close(self) -> None:
        if self._stage:
            self._stage.close()

    @property
    def can_rehearse(self) -> bool:
        """A container or a security policy may forbid the mounts."""
        if self._stage is None and self.tree.files:
            self._stage = Stage(self.tree)
            more = ("" if self.sudo.dialect.is_rs else QUIET) + "root ALL=(ALL) ALL\n"
            main_file = self._stage.including([self.tree.main_file], more)
            services = self._stage.write("/pam/other", PERMIT).rpartition("/")[0]
            mounts = (main_file, self.tree.main_file, services, pam_files.ETC)
            prefix = ("unshare", "--mount", "sh", "-c", REHEARSE, "sh", *mounts)
            self._prefix = prefix if self.host.cached("can mount", lambda: self.host.run([*prefix, "true"]).ok) else ()
        return bool(self._prefix)

    @property
    def can_ask(self) -> bool:
        today = self.host.today()
        paths = {
            *self.tree.files,
            *(path for path in self.host.planned if path.rpartition("/")[0] in self.tree.folders),
        }
        return self.can_rehearse or all(self.host.followed(path) == today.followed(path) for path in paths)

    def listing(self, user: str) -> Optional[str]:
        """None if sudo does not answer."""
        if not self.can_ask:
            return None
        answer = self._ask(["-ll", "-U", user])
        self._errors = answer.stderr
        has_no_rules = self.sudo.dialect.is_rs and "not allowed to" in answer.stderr
        return answer.stdout if answer.ok or has_no_rules else None

    def allows(self, user: str, words: Sequence[str], target: str) -> bool:
        return self._ask(["-l", "-U", user, "-u", target, *words]).ok

    def rejected_lines(self) -> Set[Tuple[str, int]]:
        """sudo drops these and goes on, and says so at every call."""
        if self._errors is None:
            self.listing("root")
        found = re.findall(r"(?m)^(?:sudo: )?(/[^:\n]+):([0-9]+):(.*)$", self._errors or "")
        return {(path, int(line)) for path, line, why in found if self.sudo.dialect.is_rs or "syntax error" in why}

    def becomes_root(self, user: str, terminal: bool, live: bool = False) -> bool:
        """A rehearsal takes any password for right. Ask live only where none is needed, or sudo logs an alert."""
        prefix = self._prefix if not live and self.can_rehearse else ()
        options = ["-S" if prefix else "-n", "-k", "-u", "root"]
        attempt = [*prefix, "runuser", "-u", user, "--", self.sudo.path, *options, *BECOME]
        return self.host.run(attempt, terminal).stdout.split()[-1:] == ["0"]

    def _ask(self, options: Sequence[str]) -> Output:
        # With no copy to lift it, requiretty binds even root.
        terminal = not self._prefix and self.tree.mentions("requiretty")
        answer = self.host.run([*self._prefix, self.sudo.path, "-n", *options], terminal)
        real_name = self._stage.real_name if self._stage else str
        return Output(answer.status, real_name(answer.stdout), real_name(answer.stderr))
