"""The sudo that this host runs: which implementation, where its files are, and how it wants names spelled."""

import os
import re
import stat
from typing import List, NamedTuple

from ..._base import values
from ..._base.errors import Refusal
from ..._formats import sudoers_writer as writer
from .. import accounts, names
from ..machine import Host


class Sudo(NamedTuple):
    path: str
    visudo: str
    main_file: str
    dialect: writer.Dialect


# Where a second implementation may stand, which people can call just as well.
OTHER_PATHS = ("/usr/bin/sudo", "/usr/bin/sudo.ws", "/usr/bin/sudo-rs", "/usr/lib/cargo/bin/sudo")
LARGEST_RS_ID = 999999999  # before sudo-rs 0.2.14


def installed(host: Host) -> Sudo:
    path = host.which("sudo")
    if path is None:
        raise Refusal("sudo is not installed. Install it, for example with the cockpit_install role.")
    return host.cached(("sudo", path), lambda: _detect(host, path))


def all_installed(host: Host) -> List[Sudo]:
    """First the one that `sudo` runs."""

    def find() -> List[Sudo]:
        found = {host.real_path(installed(host).path): installed(host)} if host.which("sudo") else {}
        for path in OTHER_PATHS:
            status = host.status(path)
            if status and status.st_mode & stat.S_ISUID and host.real_path(path) not in found:
                found[host.real_path(path)] = _detect(host, path)
        return list(found.values())

    return host.cached("all sudos", find)


def sources(host: Host, of: writer.Dialect) -> List[str]:
    """Where it looks for rules."""
    line = host.cached("sudoers sources", lambda: accounts.sources(host, "sudoers"))
    return ["files"] if of.is_rs else line


def dialect(host: Host) -> writer.Dialect:
    return installed(host).dialect


def spell_people(host: Host, where: str, people: values.People) -> List[str]:
    return [
        *(spell(host, where, name, is_group=False) for name in people.users),
        *(spell(host, where, name, is_group=True, prefix="%") for name in people.groups),
    ]


def named(host: Host, name: str) -> str:
    """The user or %group that a name in sudoers stands for, which may be a number."""
    group = host.group(name[1:]) if name.startswith("%#") else None
    user = host.user(name) if name.startswith("#") else None
    return f"%{group.gr_name}" if group else user.pw_name if user else name


def spell(host: Host, where: str, name: str, is_group: bool, prefix: str = "") -> str:
    """sudo compares names as text, so it gets the host's own spelling."""
    where, found = values.origin(name, where), names.resolve(host, name, is_group)
    is_rs = dialect(host).is_rs
    if writer.PLAIN_NAME.fullmatch(found.name) or not (is_rs or writer.UNQUOTABLE.search(found.name)):
        return writer.spell_name(found.name, prefix)
    # sudo-rs reads "%domain admins" as the group "domain". A number cannot be misread.
    if found.id is None:
        cure = f"{dialect(host)} lacks quoted names, so it needs the id. {names.cure_for_unknown(host)}"
        raise values.refused(where, name, f"is unknown on this host, and {cure}")
    if is_rs and found.id > LARGEST_RS_ID and dialect(host).version < (0, 2, 14):
        cure = "Give it a name of plain lower-case letters, or use sudo-rs 0.2.14 or later."
        raise values.refused(
            where, name, f"needs its id, {found.id}, and {dialect(host)} reads none of over 9 digits. {cure}"
        )
    return f"{prefix}#{found.id}"


def _detect(host: Host, path: str) -> Sudo:
    answer = host.run([path, "-V"])
    found = re.search(r"(sudo-rs|Sudo version) ([0-9]+(?:\.[0-9]+)*)", answer.stdout + answer.stderr)
    if found is None:
        raise Refusal(f"{path} -V names no known sudo: {answer.message}. Repair the installation.")
    is_rs = found.group(1) == "sudo-rs"
    version = tuple(int(part) for part in found.group(2).split("."))
    return Sudo(path, _visudo(host, path, is_rs), _main_file(host, is_rs), writer.Dialect(is_rs, version))


def _visudo(host: Host, sudo: str, is_rs: bool) -> str:
    """Both implementations may be installed, and only its own visudo speaks for sudo-rs."""
    beside = os.path.dirname(host.real_path(sudo)) + "/visudo"
    found = (host.which("visudo-rs") or (beside if host.is_program(beside) else None)) if is_rs else None
    visudo = found or host.which("visudo")
    if visudo is None:
        raise Refusal("visudo is not installed, so no sudoers file can be checked. Install it.")
    return visudo


def _main_file(host: Host, is_rs: bool) -> str:
    configured = re.search(r"^Plugin\s.*\ssudoers_file=(\S+)", host.text("/etc/sudo.conf"), re.MULTILINE)
    if is_rs:
        candidates = ["/etc/sudoers-rs", "/etc/sudoers"]
    else:
        candidates = configured.group(1).split(":") if configured else ["/etc/sudoers", "/usr/etc/sudoers"]
    return next((path for path in candidates if host.is_file(path)), "/etc/sudoers")
