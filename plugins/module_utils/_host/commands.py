# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Run the host's programs, with nothing of the caller's environment."""

# Hosts run this without Ansible, so there is no run_command.
# pylint: disable=ansible-bad-function

import contextlib
import fcntl
import functools
import os
import signal
import subprocess
import termios
from typing import Callable, Generator, Iterator, NamedTuple, Optional, Sequence

from .._base.errors import PolicyError
from .._formats.text import to_bytes, to_text

PATH = ("/usr/local/sbin", "/usr/local/bin", "/usr/sbin", "/usr/bin", "/sbin", "/bin")
ENVIRONMENT = {"PATH": ":".join(PATH), "LC_ALL": "C"}
NOT_FOUND_STATUS = 127  # as in a shell
STDIN = 0


class Output(NamedTuple):
    """The result of a command."""

    status: int
    stdout: str
    stderr: str

    @property
    def ok(self) -> bool:
        return self.status == 0

    @property
    def message(self) -> str:
        """One line for an error message: stderr, or else stdout, or else the exit status."""
        words = (self.stderr or self.stdout).split()
        return " ".join(words) or f"exit status {self.status}"


def run(argv: Sequence[str], seconds: float, terminal: bool = False) -> Output:
    """Run a command in a session of its own, and wait for its output.

    With `terminal`, the command gets a new pseudo-terminal as its stdin and its controlling terminal.
    A missing program gives a failed Output, and a command that takes longer than `seconds` raises PolicyError.
    """
    if not terminal:
        return _run(argv, seconds, subprocess.DEVNULL, before_exec=None)
    our_end, command_end = os.openpty()
    try:
        return _run(argv, seconds, command_end, before_exec=_take_terminal)
    finally:
        os.close(our_end)
        os.close(command_end)


def lines(argv: Sequence[str]) -> Generator[str, None, None]:
    """Yield a command's output line by line, as it comes. Closing the generator kills the command."""
    process = subprocess.Popen(
        [to_bytes(word) for word in argv],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=ENVIRONMENT,
    )
    with process:
        try:
            for line in process.stdout or ():
                yield to_text(line)
        finally:
            process.kill()


@contextlib.contextmanager
def idle_process(uid: int, gid: int) -> Iterator[int]:
    """Keep a process of that user running, and give its id. Some tools answer only questions about a process."""
    become_user = functools.partial(_become_user, uid, gid)
    # cat waits for input, and ends when the pipe is closed.
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, env=ENVIRONMENT, cwd="/", preexec_fn=become_user) as process:
        yield process.pid


def _run(argv: Sequence[str], seconds: float, stdin: int, before_exec: Optional[Callable[[], None]]) -> Output:
    """Run a command. If it takes longer than `seconds`, kill it with all that it has started, and raise PolicyError."""
    try:
        process = subprocess.Popen(
            [to_bytes(word) for word in argv],
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=ENVIRONMENT,
            cwd="/",
            start_new_session=True,
            preexec_fn=before_exec,
        )
    except FileNotFoundError:
        return Output(NOT_FOUND_STATUS, "", f"{argv[0]} is not installed")
    try:
        stdout, stderr = process.communicate(timeout=seconds)
    except subprocess.TimeoutExpired:
        # The process is not waited for, because one that is stuck in the kernel ignores even this signal.
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        raise PolicyError(f"{' '.join(argv)} gave no answer in {seconds:.0f} s. Try it by hand.") from None
    return Output(process.returncode, to_text(stdout), to_text(stderr))


def _take_terminal() -> None:
    """Make stdin the controlling terminal of this process."""
    fcntl.ioctl(STDIN, termios.TIOCSCTTY, 0)


def _become_user(uid: int, gid: int) -> None:
    os.setgroups([])
    os.setgid(gid)
    os.setuid(uid)
