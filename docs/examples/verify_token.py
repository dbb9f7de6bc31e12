"""A Cockpit login handler for Bearer tokens, to adapt.
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

Each line of /etc/cockpit/tokens is `SHA256-OF-TOKEN USER`, and may add `SHA256-OF-PIN`.
Cockpit talks to it on standard input and output, in frames of `LENGTH\\n` + `\\n` + JSON.
"""

import base64
import hashlib
import json
import os
import pwd
import secrets
import sys


def send(**message: object) -> None:
    payload = b"\n" + json.dumps(message).encode()
    os.write(1, b"%d\n%s" % (len(payload), payload))


def read(count: int) -> bytes:
    """Unbuffered, because what follows the login belongs to the bridge."""
    data = b""
    while len(data) < count:
        data += os.read(0, count - len(data)) or sys.exit(1)
    return data


def ask(challenge: str) -> str:
    send(command="authorize", cookie=secrets.token_hex(8), challenge=challenge)
    length = b""
    while not length.endswith(b"\n"):
        length += read(1)
    return str(json.loads(read(int(length)))["response"]).split()[-1]


def digest(secret: bytes) -> str:
    return hashlib.sha256(secret).hexdigest()


def verified_user() -> str:
    with open("/etc/cockpit/tokens") as tokens:
        known = {fields[0]: fields[1:] for fields in map(str.split, tokens) if fields}
    user, *pin = known.get(digest(ask("*").encode()), [""])
    if pin:
        answer = ask(f"X-Conversation {secrets.token_hex(8)} {base64.b64encode(b'PIN:').decode()}")
        if not secrets.compare_digest(digest(base64.b64decode(answer)), pin[0]):
            return ""
    return user


def main() -> None:
    user = verified_user()
    if not user:
        send(command="init", version=1, problem="authentication-failed")
        return
    account = pwd.getpwnam(user)
    os.initgroups(user, account.pw_gid)
    os.setgid(account.pw_gid)
    os.setuid(account.pw_uid)
    os.chdir(account.pw_dir)
    environment = {"HOME": account.pw_dir, "USER": user, "PATH": "/usr/local/bin:/usr/bin:/bin"}
    os.execvpe("cockpit-bridge", ["cockpit-bridge"], environment)


main()
