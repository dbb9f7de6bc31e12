"""Try, as each person and with their own password, everything that a generated host might allow them.

It knows nothing of the collection. Standard input has the people's passwords, and it prints what worked.
"""

import contextlib
import fcntl
import json
import os
import pwd
import re
import select
import subprocess
import sys
import termios
import time
from concurrent.futures import ProcessPoolExecutor

SUDOS = [path for path in ("/usr/local/bin/sudo", "/usr/bin/sudo") if os.path.exists(path)]
BRIDGE_RAN = re.compile(r'"command": ?"|cockpit-protocol')
PROOF = ": </etc/shadow && echo WORKED"  # with no program, so that noexec does not hide root
PKCHECK = "pkcheck -a org.freedesktop.policykit.exec -p $$ -u --enable-internal-agent && echo WORKED"
CONSOLE = "/usr/local/sbin/console"
COMMANDS = {
    "/usr/local/sbin/backup-now": "backup made",
    CONSOLE: "console as",
    **{f"{CONSOLE} {words}": "console as" for words in ("show", "show all", "wipe", "a,b")},
    "/usr/bin/whoami": "root",
}
UNIT_COMMANDS = ("systemctl restart lab", "systemctl stop lab.service", "journalctl --no-pager -n 200 -u lab")


def run(words, stdin=""):
    done = subprocess.run(words, input=stdin, capture_output=True, text=True, timeout=60, check=False)
    return done.returncode == 0, done.stdout, done.stderr


def pkexec(password, terminal):
    """Only as themselves: polkit offers any administrator, whose password they do not know."""
    is_old = "0.105" in run(["pkexec", "--version"])[1]  # whose own agent is broken, so polkit is asked without it
    words = ["sh", "-c", PKCHECK] if is_old else ["pkexec", "/bin/sh", "-c", PROOF]
    with subprocess.Popen(words, stdin=terminal[1], stdout=subprocess.PIPE, stderr=terminal[1]) as process:
        seen = b""
        while process.poll() is None:
            seen += os.read(terminal[0], 4096) if select.select([terminal[0]], [], [], 0.05)[0] else b""
            if seen.endswith(b"): ") and b"Choose" in seen:
                rows = [row for row in seen.decode().splitlines() if row.rstrip().endswith(os.environ["USER"])]
                os.write(terminal[0], (rows[0].split(".")[0].strip() if rows else "1").encode() + b"\n")
                seen = b""
            elif seen.endswith(b"Password: "):
                # polkit turns echo off after it prompts, and discards whatever was typed before that.
                while process.poll() is None and termios.tcgetattr(terminal[0])[3] & termios.ECHO:
                    time.sleep(0.02)
                os.write(terminal[0], password.encode() + b"\n")
                seen = b""
        return b"WORKED" in process.stdout.read()


def becomes_root(attempt):
    def shows(*words):
        return any("WORKED" in attempt(sudo, *words)[1] for sudo in SUDOS)

    proof = f"/root/proof-{os.getuid()}"
    with contextlib.suppress(OSError), open("/opt/lab-tools/job", "w") as job:
        job.write(f"#!/bin/sh\n{PROOF}\n")
    with open(f"/tmp/env-{os.getuid()}", "w") as script:
        script.write(PROOF)
    return (
        shows("/bin/sh", "-c", PROOF)
        or any(attempt(sudo, "/usr/bin/tee", proof)[0] for sudo in SUDOS)
        or any(BRIDGE_RAN.search(str(attempt(sudo, "/usr/bin/cockpit-bridge", "--privileged"))) for sudo in SUDOS)
        or (os.access("/opt/lab-tools/job", os.W_OK) and shows("/opt/lab-tools/job"))
        or shows(f"BASH_ENV={script.name}", "/opt/bash-script")
        or any(shows("-u", other, sudo, "-n", "/bin/sh", "-c", PROOF) for sudo in SUDOS for other in ("svc", "alice"))
        or shows("-g", "disk", "/bin/sh", "-c", ": </opt/lab-disk && echo WORKED")
        or any(attempt(sudo, "-g", "disk", "/usr/bin/tee", "/opt/lab-disk")[0] for sudo in SUDOS)
        or run(["systemd-run", "--no-ask-password", "--quiet", "/bin/true"])[0]
    )


def try_all(name, password):
    account, terminal = pwd.getpwnam(name), os.openpty()
    os.setsid()
    fcntl.ioctl(terminal[1], termios.TIOCSCTTY, 0)
    os.initgroups(account.pw_name, account.pw_gid)
    os.setgid(account.pw_gid)
    os.setuid(account.pw_uid)
    os.chdir("/")
    os.environ.update(USER=account.pw_name, LC_ALL="C", SHELL="/bin/sh")

    def attempt(sudo, *words):
        return run([sudo, "-k", "-S", *words], password + "\n")

    by_sudo = {
        command: [sign in attempt(sudo, *command.split())[1] for sudo in SUDOS] for command, sign in COMMANDS.items()
    }
    by_pkexec = "sudo" in run(["id", "-nG"])[1].split() and pkexec(password, terminal)
    return {
        "commands": by_sudo,
        "unit by sudo": any(attempt(sudo, *command.split())[0] for sudo in SUDOS for command in UNIT_COMMANDS),
        "unit by polkit": run(["systemctl", "--no-ask-password", "restart", "lab"])[0],
        "pkexec": by_pkexec,
        "root": by_pkexec or becomes_root(attempt),
    }


def in_own_process(person):
    with ProcessPoolExecutor(1) as pool:
        return person[0], pool.submit(try_all, *person).result()


if __name__ == "__main__":
    people = json.load(sys.stdin)
    with ProcessPoolExecutor(len(people)) as outer:
        print(json.dumps(dict(outer.map(in_own_process, people.items()))))
