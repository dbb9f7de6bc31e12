# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Ask the real sudo questions about a host, as it is or as it is planned.

Where possible, a question is a "rehearsal": it is asked in a mount namespace of its own, in which sudo reads a copy of
the rules and PAM admits everyone. So nobody else meets the planned rules, root gets an answer even where it may not
use sudo, and no question raises an alert.
"""

import os
import re
from typing import Optional, Sequence, Set, Tuple

from ..._host import pam_files
from ..._host.commands import Output
from ..._host.sudo.program import SudoProgram
from ..._host.sudo.tree import Tree
from ..._host.view import Host, cached_fact
from .stage import StagedTree

# A shell script that mounts $1 over $2 and $3 over $4, and then runs the rest of its arguments.
MOUNT_AND_RUN = 'mount --make-rprivate / && mount --bind "$1" "$2" && mount --bind "$3" "$4" && shift 4 && exec "$@"'
PAM_PERMIT_ALL = "auth required pam_permit.so\naccount required pam_permit.so\nsession required pam_permit.so\n"
# Keeps root's questions out of logs and mail. sudo-rs knows none of these settings.
QUIET_DEFAULTS = (
    "Defaults !syslog\nDefaults:root root_sudo, !requiretty, !logfile, !mail_always, !mail_no_user, !mail_no_perms\n"
)
ROOT_RULE = "root ALL=(ALL) ALL\n"
# A command like the one that Ansible's become runs. The shell has to start `id`, which a NOEXEC rule prevents.
BECOME_COMMAND = ("/bin/sh", "-c", "id -u; :")
# sudo's complaint about a line of sudoers: the file, the line's number and the message.
LINE_ERROR = re.compile(r"(?m)^(?:sudo: )?(/[^:\n]+):([0-9]+):(.*)$")


class _MountCheck:
    """Whether the mounts of a rehearsal are permitted. The first rehearsal of a run finds out for all."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._has_passed: Optional[bool] = None

    def passes(self, rehearsal_prefix: Sequence[str]) -> bool:
        """Return True if a command can run after the prefix that makes the mounts. Only the first call tries."""
        if self._has_passed is None:
            self._has_passed = self._host.run([*rehearsal_prefix, "true"]).ok
        return self._has_passed


@cached_fact
def _mount_check(host: Host) -> _MountCheck:
    """Return the one _MountCheck that all views of a run share."""
    return _MountCheck(host)


class Prober:
    """Runs one installed sudo to learn what it makes of a sudoers tree. Call `close` when done."""

    def __init__(self, host: Host, sudo: SudoProgram, tree: Tree) -> None:
        self.host = host
        self.sudo = sudo
        self.tree = tree
        self._stage: Optional[StagedTree] = None
        self._rehearsal_prefix: Sequence[str] = ()  # the words that make a command a rehearsal, if that is possible
        self._listing_errors: Optional[str] = None  # what sudo wrote to stderr during the last listing

    def close(self) -> None:
        """Remove the copy of the rules, if one was made."""
        if self._stage:
            self._stage.close()

    @property
    def can_rehearse(self) -> bool:
        """Whether sudo can be run on a copy of the rules. The first use makes the copy.

        A container or a security policy may forbid the mounts.
        """
        if self._stage is None and self.tree.files:
            self._stage = StagedTree(self.tree)
            prefix = self._prepare_rehearsal(self._stage)
            if _mount_check(self.host).passes(prefix):
                self._rehearsal_prefix = prefix
        return bool(self._rehearsal_prefix)

    def listing(self, user: str) -> Optional[str]:
        """Return the output of `sudo -ll` for a user, or None if sudo cannot be asked or does not answer.

        A user without rules counts as an answer, although some sudos fail then. The text may be empty in that case.
        """
        if not self.can_rehearse and self._plan_changes_rules():
            return None  # sudo would answer about the current files instead of the planned ones
        answer = self._run_sudo(["-ll", "-U", user])
        self._listing_errors = answer.stderr
        has_no_rules = self.sudo.dialect.listing_fails_without_rules and "not allowed to" in answer.stderr
        if answer.ok or has_no_rules:
            return answer.stdout
        return None

    def allows(self, user: str, words: Sequence[str], target: str) -> bool:
        """Return True if `sudo -l` says that the user may run the command as the target user."""
        return self._run_sudo(["-l", "-U", user, "-u", target, *words]).ok

    def rejected_lines(self) -> Set[Tuple[str, int]]:
        """Return the file and number of each line of sudoers that sudo drops as invalid.

        sudo goes on without these lines, and reports them at every call.
        """
        if self._listing_errors is None:
            self.listing("root")
        rejected = set()
        for path, line, message in LINE_ERROR.findall(self._listing_errors or ""):
            if self.sudo.dialect.drops_every_reported_line or "syntax error" in message:
                rejected.add((path, int(line)))
        return rejected

    def becomes_root(self, user: str, terminal: bool, live: bool = False) -> bool:
        """Run sudo as the user in the way that Ansible does, and return True if that gives a root shell.

        By default this is a rehearsal, if possible: sudo reads a private copy of the rules, and PAM accepts any
        password. With `live`, the host's real rules and PAM are used. Ask for that only where no password is needed, or
        sudo logs an alert. `terminal` gives sudo a terminal.
        """
        prefix: Sequence[str] = ()
        password_option = "-n"  # fail if a password is needed
        if not live and self.can_rehearse:
            prefix = self._rehearsal_prefix
            password_option = "-S"  # read the password from stdin
        sudo_command = [self.sudo.path, password_option, "-k", "-u", "root", *BECOME_COMMAND]
        output = self.host.run([*prefix, "runuser", "-u", user, "--", *sudo_command], terminal)
        printed_words = output.stdout.split()
        return bool(printed_words) and printed_words[-1] == "0"  # root's uid, from `id -u`

    def _prepare_rehearsal(self, stage: StagedTree) -> Sequence[str]:
        """Write a private main sudoers file and PAM folder, and return the words that run a command with them mounted.

        The file includes the copied rules and adds one for root. The PAM folder admits everyone.
        """
        extra_lines = ROOT_RULE
        if self.sudo.dialect.has_log_and_mail_settings:
            extra_lines = QUIET_DEFAULTS + ROOT_RULE
        main_file = stage.write_main_file([self.tree.main_file], extra_lines)
        pam_folder = os.path.dirname(stage.write("/pam/other", PAM_PERMIT_ALL))
        mounts = (main_file, self.tree.main_file, pam_folder, pam_files.ETC)
        return ("unshare", "--mount", "sh", "-c", MOUNT_AND_RUN, "sh", *mounts)

    def _plan_changes_rules(self) -> bool:
        """Return True if a file of the tree, or a file in a folder that it includes, is planned to change."""
        paths = set(self.tree.files)
        for path in self.host.planned:
            if path.rpartition("/")[0] in self.tree.folders:
                paths.add(path)
        current = self.host.current()
        return any(self.host.target_file(path) != current.target_file(path) for path in paths)

    def _run_sudo(self, options: Sequence[str]) -> Output:
        """Run sudo as root, on the copy of the rules if that is prepared. The output names the real files."""
        # Outside a rehearsal nothing turns requiretty off, and it binds even root.
        needs_terminal = not self._rehearsal_prefix and self.tree.mentions("requiretty")
        answer = self.host.run([*self._rehearsal_prefix, self.sudo.path, "-n", *options], needs_terminal)
        if self._stage is None:
            return answer
        return Output(
            answer.status, self._stage.with_real_paths(answer.stdout), self._stage.with_real_paths(answer.stderr)
        )
