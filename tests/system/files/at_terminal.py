"""Run a shell command on a terminal, and type the lab's password whenever it asks for one.

Print what the terminal showed, and then a line with the number of prompts and the exit status.
"""

import contextlib
import os
import pty
import re
import sys
import termios
import time

PROMPT = re.compile(rb"(?:Password|password for \S+): ")


def wait_until_echo_is_off(terminal):
    """polkit turns echo off after it prompts, and discards whatever was typed before that."""
    while termios.tcgetattr(terminal)[3] & termios.ECHO:
        time.sleep(0.02)


child, terminal = pty.fork()
if not child:
    os.execv("/bin/sh", ["sh", "-c", sys.argv[1]])
seen, prompts = b"", 0
with contextlib.suppress(OSError):  # reading fails once the command has ended
    while chunk := os.read(terminal, 1024):
        seen += chunk
        if len(PROMPT.findall(seen)) > prompts:
            prompts += 1
            wait_until_echo_is_off(terminal)
            os.write(terminal, b"lab-password\n")
print(seen.decode(errors="replace"))
print(prompts, os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
