"""Runs a command for the tasks page, as the user, so that the page can stop it.

A user cannot signal root's processes, but a terminal's Ctrl-C reaches them all. So the command gets a controlling
terminal, though its input and output stay pipes. The first line of input is passed on, and the input's end means stop.
"""

# Hosts run this without Ansible, so there is no run_command.
# pylint: disable=ansible-bad-function

import contextlib
import fcntl
import os
import select
import signal
import subprocess
import sys
import termios
import threading
import time
from typing import List

GRACE_SECONDS, POLL_SECONDS = 3, 0.05
PIPE_BYTES = 1024 * 1024  # all that a pipe can hold


def main() -> None:
    if os.getsid(0) != os.getpid():
        os.setsid()
    keyboard, terminal = os.openpty()
    fcntl.ioctl(terminal, termios.TIOCSCTTY, 0)
    for number in (signal.SIGTERM, signal.SIGINT):  # when Cockpit sends one, it closes the input too
        signal.signal(number, lambda _number, _frame: None)
    (given, giving), (output, outputting) = os.pipe(), os.pipe()
    os.write(giving, sys.stdin.buffer.readline().lstrip(b"\n"))
    os.close(giving)
    command = subprocess.Popen(
        sys.argv[1:], stdin=given, stdout=outputting, stderr=outputting, preexec_fn=lambda: _start_job(terminal)
    )
    stopping = threading.Event()
    threading.Thread(target=_stop_on_request, args=(command, keyboard, stopping), daemon=True).start()
    # Through us, since what the command leaves running would keep Cockpit waiting for the output's end.
    while command.poll() is None:
        _relay([output, keyboard], POLL_SECONDS)
    _relay([output, keyboard], 0)
    if not stopping.is_set():  # or our exit would hang up on what it left running
        _take(terminal)
    raise SystemExit(command.returncode if command.returncode >= 0 else 128 - command.returncode)


def _start_job(terminal: int) -> None:
    os.setpgid(0, 0)
    _take(terminal)


def _take(terminal: int) -> None:
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    os.tcsetpgrp(terminal, os.getpgrp())
    signal.signal(signal.SIGTTOU, signal.SIG_DFL)


def _relay(sources: List[int], seconds: float) -> None:
    for source in select.select(sources, [], [], seconds)[0]:
        with contextlib.suppress(OSError):  # the page may be gone
            sys.stdout.buffer.write(os.read(source, PIPE_BYTES))
            sys.stdout.buffer.flush()


def _stop_on_request(command: "subprocess.Popen[bytes]", keyboard: int, stopping: threading.Event) -> None:
    select.select([0], [], [])
    stopping.set()
    os.write(keyboard, b"\x03")
    # sudo takes the alarm for a timeout, and kills the command.
    for number in (signal.SIGTERM, signal.SIGALRM):
        time.sleep(GRACE_SECONDS)
        command.send_signal(number)


if __name__ == "__main__":
    main()
