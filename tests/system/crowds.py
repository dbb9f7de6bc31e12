"""Give a lab host thousands of local accounts at once. useradd would take minutes."""

import base64
import contextlib
from collections.abc import Iterator

from .support import Host

FIRST_ID = 20000
# libnss-db finds a row by ".NAME" or "=ID".
MOVE_TO_DATABASE = """set -e
for database in passwd shadow; do
    grep ^person /etc/$database | awk -F: '{print "." $1, $0} NF == 7 {print "=" $3, $0}' |
        makedb --quiet -o /var/lib/misc/$database.db -
    sed -i /^person/d /etc/$database
    sed -i "/^$database:/s/files/files db/" /etc/nsswitch.conf
done
"""


def people(count: int) -> list[str]:
    return [f"person{number}" for number in range(count)]


def secret_of(name: str) -> str:
    """Return a TOTP secret that differs for each name."""
    return base64.b32encode(name.encode().ljust(20, b"-")).decode()


def add_people(host: Host, count: int) -> None:
    """Add the accounts that `people` names, with the lab's password, hashed as the host hashes a new one."""
    password_hash = host.output("getent shadow root").split(":")[1]
    names = people(count)
    accounts = [f"{name}:x:{FIRST_ID + number}:100::/tmp:/bin/sh\n" for number, name in enumerate(names)]
    host.output("cat >>/etc/passwd", stdin="".join(accounts))
    host.output("cat >>/etc/shadow", stdin="".join(f"{name}:{password_hash}:20000::::::\n" for name in names))


def hash_passwords_with_sha512(host: Host) -> None:
    """Give the added accounts the hash of the lab's usual users, which is much quicker to check than yescrypt."""
    password_hash = host.output("getent shadow bob").split(":")[1]
    host.output(f"sed -i '/^person/s|:[^:]*|:{password_hash}|' /etc/shadow")


def teams(count: int) -> list[str]:
    return [f"team{number}" for number in range(count)]


def add_teams(host: Host, count: int, last_member: str) -> None:
    """Add the groups that `teams` names. Only the last has a member."""
    rows = [f"{name}:x:{FIRST_ID + number}:" for number, name in enumerate(teams(count))]
    host.output("cat >>/etc/group", stdin="\n".join(rows) + last_member + "\n")


def make_people_a_directory(host: Host) -> None:
    """Move the added accounts out of /etc/passwd, to an NSS source that the collection takes for a directory."""
    host.install("libnss-db")
    host.output(MOVE_TO_DATABASE)


@contextlib.contextmanager
def quick_look_ups(host: Host) -> Iterator[None]:
    """Leave systemd's accounts out of NSS for a while, since asking for them is slow. Cockpit needs them to start."""
    original = host.read("/etc/nsswitch.conf")
    host.write("/etc/nsswitch.conf", original.replace(" systemd", ""))
    yield
    host.write("/etc/nsswitch.conf", original)
