# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Runs a command for the tasks page, as the user, in such a way that the page can stop it.

A user cannot signal root's processes, but a terminal's Ctrl-C reaches them all. So the command gets a controlling
terminal, though its input and output stay pipes. The first line of our input is passed on to the command. The end of
our input means that the command must stop.

This file is installed by itself, so it imports nothing of ours.
"""

# Hosts run this without Ansible, so there is no run_command.
# pylint: disable=ansible-bad-function

import contextlib
import fcntl
import functools
import os
import select
import signal
import subprocess
import sys
import termios
import threading
import time
from typing import List

GRACE_SECONDS = 3  # between one attempt to stop the command and the next
POLL_SECONDS = 0.05
PIPE_BYTES = 1024 * 1024  # all that a pipe can hold
STDIN = 0
CTRL_C = b"\x03"
EXIT_SIGNAL_BASE = 128  # as in a shell, a command that signal N killed has the status 128 + N


def main() -> None:
    """Run the command that the arguments give, pass its output on, and exit with its status.

    The command is a call of sudo. The first line of our input is the password for it, or is empty. When the page closes
    our input, the command is stopped.
    """
    if os.getsid(0) != os.getpid():
        os.setsid()  # only the leader of a session can take a controlling terminal
    # What is written to `keyboard` arrives at `terminal` as if it was typed.
    keyboard, terminal = os.openpty()
    fcntl.ioctl(terminal, termios.TIOCSCTTY, 0)
    # When Cockpit sends one of these signals, it closes our input too, and that stops the command.
    for signal_number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(signal_number, _do_nothing)

    command_input = _pipe_with_first_input_line()
    # The output goes through us. Otherwise a process that the command leaves running would hold Cockpit's pipe open,
    # and Cockpit would go on waiting for the end of the output.
    output_reader, output_writer = os.pipe()
    command = subprocess.Popen(
        sys.argv[1:],
        stdin=command_input,
        stdout=output_writer,
        stderr=output_writer,
        preexec_fn=functools.partial(_become_foreground_job, terminal),
    )
    stop_requested = threading.Event()
    threading.Thread(target=_stop_at_end_of_input, args=(command, keyboard, stop_requested), daemon=True).start()

    while command.poll() is None:
        _relay_output([output_reader, keyboard], POLL_SECONDS)
    _relay_output([output_reader, keyboard], 0)

    # Our exit sends SIGHUP to the terminal's foreground group, which still holds any process that the command left
    # running. After a stop that is wanted. Otherwise we take the foreground back, so that those processes live on.
    if not stop_requested.is_set():
        _take_foreground(terminal)
    if command.returncode < 0:
        raise SystemExit(EXIT_SIGNAL_BASE - command.returncode)
    raise SystemExit(command.returncode)


def _do_nothing(_signal_number: int, _frame: object) -> None:
    """Handle a signal without any effect. Unlike SIG_IGN, a handler is not inherited by the command."""


def _pipe_with_first_input_line() -> int:
    """Return the reading end of a pipe that holds the first line of our input, or nothing if that line is empty."""
    reader, writer = os.pipe()
    os.write(writer, sys.stdin.buffer.readline().lstrip(b"\n"))
    os.close(writer)
    return reader


def _become_foreground_job(terminal: int) -> None:
    """Put this process in a group of its own, and make that the group which Ctrl-C reaches."""
    os.setpgid(0, 0)
    _take_foreground(terminal)


def _take_foreground(terminal: int) -> None:
    """Make this process's group the terminal's foreground group."""
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # this signal would stop a background process that tries
    os.tcsetpgrp(terminal, os.getpgrp())
    signal.signal(signal.SIGTTOU, signal.SIG_DFL)


def _relay_output(sources: List[int], timeout_seconds: float) -> None:
    """Wait until a source has data or the time is up, and copy what each source has to our output."""
    readable, _writable, _failed = select.select(sources, [], [], timeout_seconds)
    for source in readable:
        with contextlib.suppress(OSError):  # the page may be gone
            sys.stdout.buffer.write(os.read(source, PIPE_BYTES))
            sys.stdout.buffer.flush()


def _stop_at_end_of_input(command: "subprocess.Popen[bytes]", keyboard: int, stop_requested: threading.Event) -> None:
    """Wait for our input to end, and then stop the command: with Ctrl-C, then SIGTERM, then SIGALRM.

    The first line has been read already. Any further input counts as the end too.
    """
    select.select([STDIN], [], [])
    stop_requested.set()
    os.write(keyboard, CTRL_C)
    # sudo takes SIGALRM for a timeout, and kills the command.
    for signal_number in (signal.SIGTERM, signal.SIGALRM):
        time.sleep(GRACE_SECONDS)
        command.send_signal(signal_number)


if __name__ == "__main__":
    main()
