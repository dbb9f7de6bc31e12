"""Run the host's programs, with nothing of the caller's environment."""

# Hosts run this without Ansible, so there is no run_command.
# pylint: disable=ansible-bad-function

import contextlib
import fcntl
import os
import subprocess
import termios
from typing import Generator, Iterator, NamedTuple, Sequence

from .._base.errors import Refusal
from .._formats.text import to_bytes, to_text

PATH = ("/usr/local/sbin", "/usr/local/bin", "/usr/sbin", "/usr/bin", "/sbin", "/bin")
ENVIRONMENT = {"PATH": ":".join(PATH), "LC_ALL": "C"}
COMMAND_SECONDS = 120


class Output(NamedTuple):
    status: int
    stdout: str
    stderr: str

    @property
    def ok(self) -> bool:
        return self.status == 0

    @property
    def message(self) -> str:
        return " ".join((self.stderr or self.stdout).split()) or f"exit status {self.status}"


@contextlib.contextmanager
def idle_process(uid: int, gid: int) -> Iterator[int]:
    """The id of a process of that user, for a tool that asks about processes."""

    def become() -> None:
        os.setgroups([])
        os.setgid(gid)
        os.setuid(uid)

    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, env=ENVIRONMENT, cwd="/", preexec_fn=become) as process:
        yield process.pid


def run(argv: Sequence[str], terminal: bool = False) -> Output:
    """Run a command in a session of its own, with a terminal only if asked."""
    ends = os.openpty() if terminal else ()
    try:
        done = subprocess.run(
            [to_bytes(word) for word in argv],
            stdin=ends[1] if ends else subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=ENVIRONMENT,
            cwd="/",
            start_new_session=True,
            preexec_fn=_take_terminal if terminal else None,
            timeout=COMMAND_SECONDS,
            check=False,
        )
    except FileNotFoundError:
        return Output(127, "", f"{argv[0]} is not installed")
    except subprocess.TimeoutExpired:
        raise Refusal(f"{' '.join(argv)} gave no answer in {COMMAND_SECONDS} s. Try it by hand.") from None
    finally:
        for end in ends:
            os.close(end)
    return Output(done.returncode, to_text(done.stdout), to_text(done.stderr))


def lines(argv: Sequence[str]) -> Generator[str, None, None]:
    """A command's output as it comes, for as long as it is wanted."""
    process = subprocess.Popen(
        [to_bytes(word) for word in argv],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=ENVIRONMENT,
    )
    with process:
        try:
            yield from map(to_text, process.stdout or ())
        finally:
            process.kill()


def _take_terminal() -> None:
    fcntl.ioctl(0, termios.TIOCSCTTY, 0)
