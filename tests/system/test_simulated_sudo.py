"""The sudo that the unit tests simulate answers as the real one does.

Both run on one lab host, so they see the same files and accounts.
"""

import hashlib
import json
import re
from pathlib import Path

import pytest

from .support import on

SIMULATED = Path(__file__).parents[1] / "unit" / "simulated"
VERSIONS = {"bullseye": "1.9.5p2", "bookworm": "1.9.13p3", "trixie": "1.9.16p2", "sudo-rs": "1.9.16p2"}
TOOL = "#!/bin/sh\n"
# Prints the real and the simulated answer to each command.
ASK_BOTH = """
import json, pwd, subprocess, sys, types
from simulated import sudo

machine = types.SimpleNamespace(programs={})
sudo.install(machine, sys.argv[1])
answers = []
for argv in json.load(sys.stdin):
    real = subprocess.run(argv, stdin=subprocess.DEVNULL, capture_output=True, text=True, start_new_session=True)
    user, argv = (argv[2], argv[4:]) if argv[0] == "runuser" else ("root", argv)
    call = types.SimpleNamespace(argv=argv, uid=pwd.getpwnam(user).pw_uid, has_terminal=False)
    answers.append([[real.returncode, real.stdout, real.stderr], machine.programs[argv[0]](machine, call)])
print(json.dumps(answers))
"""
SAMPLES = [
    "",
    "alice ALL=(ALL) ALL\nbob ALL=(ALL:ALL) NOPASSWD: ALL",
    "%g1 ALL=NOPASSWD: ALL, !/usr/bin/id -u\n#1001 ALL=NOPASSWD: ALL\nalice ALL=!/usr/bin/id",
    'Cmnd_Alias A = /usr/bin/id, !/usr/bin/id -u\nalice ALL=NOPASSWD: A, PASSWD: /opt/tool ""\nbob ALL=ALL, !A',
    "User_Alias U = ALL, !bob, !root, !deploy\nRunas_Alias R = john, %g1\nU ALL=(R) SETENV: /usr/bin/id, (ALL) ALL",
    "alice ALL=(ALL, !root) NOPASSWD: ALL\nbob ALL=(john:g1) /usr/bin/id, (#0) /opt/",
    "alice ALL=(root) /usr/bin/id : ALL=(john) /opt/tool\nbob elsewhere=NOPASSWD: ALL",
    '"%web operators" ALL=NOPASSWD: ALL\n%#3002 ALL=/usr/bin/id',
    "%web\\ operators ALL=NOPASSWD: ALL\n%G1 ALL=NOPASSWD: ALL",
    "alice ALL=/opt/tool a\\,b c\\:d, /opt/t*l a b\nbob ALL=/opt/tool a *, /bin/sh",
    "alice ALL=/opt/tool ^(a|b) [a-z]+$",
    "alice ALL=NOTAFTER=20200101000000Z NOPASSWD: ALL\nbob ALL=NOTAFTER=2099010100Z NOPASSWD: ALL",
    "alice ALL=NOTBEFORE=20990101000000Z NOPASSWD: ALL\nbob ALL=NOPASSWD: NOEXEC: /bin/sh, EXEC: /usr/bin/id",
    f"alice ALL=sha256:{hashlib.sha256(TOOL.encode()).hexdigest()} /opt/tool\nbob ALL=sha256:{'0' * 64} /opt/tool",
    "Defaults:alice !authenticate\nDefaults:bob exempt_group=g1\nalice, bob ALL=ALL",
    "Defaults:alice requiretty\nDefaults!/bin/sh noexec\nalice, bob ALL=NOPASSWD: ALL",
    'Defaults:alice env_keep += "A B", timestamp_timeout=5\nalice ALL=sudoedit /etc/motd\nalice ALL=/usr/bin/id',
    "alice ALL=NOPASSWD: \\\n  /usr/bin/id # a comment\nbob ALL=id\nthis is wrong",
    "alice ALL=NOPASSWD: ALL\r\nbob ALL=MISSING, /usr/bin/id",
    "Cmnd_Alias A = /usr/bin/id\nCmnd_Alias A = /opt/tool\nalice ALL=A",
    "Cmnd_Alias A = B\nCmnd_Alias B = A",
    "Cmnd_Alias A = B\nCmnd_Alias B = A\njohn ALL=A",
    "alice ALL=/usr/bin/id\r\nbob ALL=/usr/bin/id -u\r",
    "Defaults nonsense\nalice ALL=/usr/bin/id",
    "@include /etc/missing\nalice ALL=/usr/bin/id",
]
COMMANDS = (["/usr/bin/id"], ["/usr/bin/id", "-u"], ["/opt/tool"], ["/opt/tool", "a", "b"], ["/opt/tool", "a,b", "c:d"])


def questions():
    yield ["visudo", "-c", "-s", "-f", "/etc/sudoers"]
    yield ["visudo", "-c", "-f", "/etc/sudoers"]
    for user in ("alice", "bob"):
        yield ["sudo", "-n", "-ll", "-U", user]
        yield ["runuser", "-u", user, "--", "sudo", "-n", "-k", "-u", "root", "/bin/sh", "-c", "id -u; :"]
        yield ["sudo", "-n", "-l", "-U", user, "-u", "john", "/usr/bin/id"]
        for command in COMMANDS:
            yield ["sudo", "-n", "-l", "-U", user, "-u", "root", *command]


def essence(argv, status, stdout, stderr):
    """Leave out what is not simulated: the wording of errors, and the listing of the Defaults of commands."""
    if argv[0] == "visudo":
        return status
    if argv[0] == "runuser":
        return stdout
    rejected_lines = sorted(set(re.findall(r"(?m)^(?:sudo: )?/etc/sudoers.d/70_by_hand:(\d+):", stderr)))
    if "/etc/missing" in stderr:
        rejected_lines = []
    return status, re.sub(r"(?s)Runas and Command-specific.*?\n\n(?=User )", "", stdout), rejected_lines


@pytest.mark.matrix
@on(*VERSIONS)
def test_the_simulated_sudo_answers_as_the_real_one(host):
    for path in SIMULATED.glob("sudo*.py"):
        host.write(f"/opt/simulated/{path.name}", path.read_text())
    host.write("/opt/ask_both.py", ASK_BOTH)
    host.write("/opt/tool", TOOL, "0755")
    asked, differences = list(questions()), []

    for sample in SAMPLES:
        host.by_hand(sample)
        output = host.output(f"LC_ALL=C python3 /opt/ask_both.py {VERSIONS[host.flavour]}", stdin=json.dumps(asked))
        for argv, (real, simulated) in zip(asked, json.loads(output), strict=True):
            if essence(argv, *real) != essence(argv, *simulated):
                differences.append(f"{sample!r}: {' '.join(argv)}\n  real:      {real}\n  simulated: {simulated}")

    assert not differences, "\n".join(differences)
