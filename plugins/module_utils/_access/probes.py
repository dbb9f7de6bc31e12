"""Questions put to the real sudo, about the live files or about a staged tree."""

from typing import NamedTuple, Optional, Sequence

from .._base.errors import Refusal
from .._formats.sudo_listing import Listing
from .._host.machine import Host, Output
from .._host.sudo import program

# The mount is seen by this one command, so nobody else meets the staged rules.
REHEARSE = 'mount --make-rprivate / && mount --bind "$1" "$2" && shift 2 && exec "$@"'
# What Ansible's become runs. The inner program shows up a NOEXEC rule.
BECOME = ("/bin/sh", "-c", "id -u; :")


class RootAccess(NamedTuple):
    allowed: bool
    without_password: bool
    without_terminal: bool


class Prober:
    def __init__(self, host: Host, staged_main_file: Optional[str] = None) -> None:
        self.host = host
        self.sudo = program.installed(host)
        self.prefix: Sequence[str] = ()
        if staged_main_file:
            self.prefix = ("unshare", "--mount", "sh", "-c", REHEARSE, "sh", staged_main_file, self.sudo.main_file)

    def works(self) -> bool:
        """A container or a security policy may forbid the mount."""
        return self._run(["true"]).ok

    def allows(self, user: str, words: Sequence[str]) -> bool:
        if self.host.is_program(words[0]):
            return self._run([self.sudo.path, "-l", "-U", user, "-u", "root", *words], terminal=True).ok
        # Asked about a program that is not installed yet, sudo says no whatever its rules are.
        return self.listing(user).allows(words)

    def listing(self, user: str) -> Listing:
        """Under requiretty, sudo answers even root only on a terminal."""
        answer = self._run([self.sudo.path, "-ll", "-U", user], terminal=True)
        # sudo-rs fails for a user who has no rules.
        if not answer.ok and self.host.user(user) and not self.sudo.dialect.is_rs:
            raise Refusal(f"sudo does not tell root what {user} may run: {answer.message}. Let root use sudo.")
        return Listing(answer.stdout)

    def root_access(self, user: str) -> RootAccess:
        attempt = ["runuser", "-u", user, "--", self.sudo.path, "-n", "-k", "-u", "root", *BECOME]
        answer = self._run(attempt)
        needs_terminal = not answer.ok and "tty" in answer.stderr
        if needs_terminal:
            answer = self._run(attempt, terminal=True)
        worked = answer.stdout.split()[-1:] == ["0"]
        return RootAccess(worked or (not answer.ok and self.allows(user, BECOME)), worked, not needs_terminal)

    def _run(self, argv: Sequence[str], terminal: bool = False) -> Output:
        return self.host.run([*self.prefix, *argv], terminal)
