"""Runs a command for the tasks page, as the user, so that the page can stop it.

A user cannot signal root's processes, but a terminal's Ctrl-C reaches them all. So the command gets a controlling
terminal, though its input and output stay pipes. The first line of input is passed on, and the input's end means stop.
"""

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

GRACE_SECONDS = 3


def main() -> None:
    if os.getsid(0) != os.getpid():
        os.setsid()
    keyboard, terminal = os.openpty()
    fcntl.ioctl(terminal, termios.TIOCSCTTY, 0)
    for number in (signal.SIGTERM, signal.SIGINT):  # when Cockpit sends one, it closes the input too
        signal.signal(number, lambda _number, _frame: None)
    reading, writing = os.pipe()
    os.write(writing, sys.stdin.buffer.readline().lstrip(b"\n"))
    os.close(writing)
    command = subprocess.Popen(sys.argv[1:], stdin=reading, preexec_fn=lambda: _start_job(terminal))
    stopping = threading.Event()
    threading.Thread(target=_watch, args=(command, keyboard, stopping), daemon=True).start()
    status = command.wait()
    if not stopping.is_set():  # or our exit would hang up on what the command left running
        _take(terminal)
    raise SystemExit(status if status >= 0 else 128 - status)


def _start_job(terminal: int) -> None:
    os.setpgid(0, 0)
    _take(terminal)


def _take(terminal: int) -> None:
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    os.tcsetpgrp(terminal, os.getpgrp())
    signal.signal(signal.SIGTTOU, signal.SIG_DFL)


def _watch(command: "subprocess.Popen[bytes]", keyboard: int, stopping: threading.Event) -> None:
    with contextlib.suppress(OSError):
        while 0 not in select.select([0, keyboard], [], [])[0]:
            os.write(1, os.read(keyboard, 4096))  # what it writes to the terminal itself, such as a prompt
    stopping.set()
    os.write(keyboard, b"\x03")
    # sudo takes the alarm for a timeout, and kills the command.
    for number in (signal.SIGTERM, signal.SIGALRM):
        time.sleep(GRACE_SECONDS)
        command.send_signal(number)


if __name__ == "__main__":
    main()
