# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The sudo that this host runs: which implementation it is, where its files are, and how names are written for it."""

import os
import re
import stat
from typing import Dict, List, NamedTuple

from ..._base import values
from ..._base.errors import PolicyError
from ..._formats import sudo_dialect, sudoers_writer
from ..._formats.sudo_dialect import Dialect
from .. import accounts, names
from ..view import Host, cached_fact

# Where a second implementation may be installed. Users can call that one just as well.
OTHER_PATHS = ("/usr/bin/sudo", "/usr/bin/sudo.ws", "/usr/bin/sudo-rs", "/usr/lib/cargo/bin/sudo")
# What `sudo -V` prints: the name of the implementation, and a version such as 1.9.13.
VERSION_LINE = r"(sudo-rs|Sudo version) ([0-9]+(?:\.[0-9]+)*)"
DIALECTS = {"Sudo version": sudo_dialect.for_sudo, "sudo-rs": sudo_dialect.for_sudo_rs}


class SudoProgram(NamedTuple):
    """One installed implementation of sudo."""

    path: str
    visudo: str  # the path of the visudo that belongs to it
    main_file: str  # the sudoers file that it reads first
    dialect: Dialect


def installed(host: Host) -> SudoProgram:
    """Return the implementation that the command `sudo` runs. Raise PolicyError if sudo is not installed."""
    path = host.disk.which("sudo")
    if path is None:
        raise PolicyError("sudo is not installed. Install it, for example with the cockpit_install role.")
    return _detect(host, path)


@cached_fact
def all_installed(host: Host) -> List[SudoProgram]:
    """Return every implementation that users can call, starting with the one that the command `sudo` runs."""
    by_real_path: Dict[str, SudoProgram] = {}
    if host.disk.which("sudo"):
        default = installed(host)
        by_real_path[host.disk.real_path(default.path)] = default
    for path in OTHER_PATHS:
        status = host.disk.status(path)
        if status is None or not status.st_mode & stat.S_ISUID:
            continue
        real_path = host.disk.real_path(path)
        if real_path not in by_real_path:
            by_real_path[real_path] = _detect(host, path)
    return list(by_real_path.values())


def rule_sources(host: Host, sudo: Dialect) -> List[str]:
    """Return the sources in which a sudo of this dialect looks for rules, such as `files` and `sss`."""
    configured = _nsswitch_sources(host)
    if sudo.reads_nsswitch:
        return configured
    return ["files"]


def dialect(host: Host) -> Dialect:
    """Return the description of what the host's sudo can do."""
    return installed(host).dialect


def format_people(host: Host, where: str, people: values.People) -> List[str]:
    """Return users and groups as a sudoers rule names them: `user` and `%group`."""
    users = [format_account(host, where, name, is_group=False) for name in people.users]
    groups = [format_account(host, where, name, is_group=True, prefix="%") for name in people.groups]
    return users + groups


def format_account(host: Host, where: str, name: str, is_group: bool, prefix: str = "") -> str:
    """Return a user's or group's name as it must be written in sudoers, after `prefix`.

    sudo compares names as text, so it gets the host's own spelling. A name that this sudo could misread is written as
    `#id` instead. For example, sudo-rs reads "%domain admins" as the group "domain". If there is no id that this sudo
    can read, raise PolicyError about the option at `where`.
    """
    where = values.origin(name, where)
    account = names.resolve(host, name, is_group=is_group)
    sudo = dialect(host)
    if sudoers_writer.can_write_name(account.name, sudo):
        return sudoers_writer.quote_name(account.name, prefix)

    if account.id is None:
        problem = f"is unknown on this host, and {sudo} lacks quoted names, so it needs the id."
        raise values.invalid(where, name, f"{problem} {names.hint_for_unknown(host)}")
    if sudo.largest_id is not None and account.id > sudo.largest_id:
        problem = f"needs its id, {account.id}, and {sudo} reads none of over 9 digits."
        hint = "Give it a name of plain lower-case letters, or use sudo-rs 0.2.14 or later."
        raise values.invalid(where, name, f"{problem} {hint}")
    return f"{prefix}#{account.id}"


def id_to_name(host: Host, name: str) -> str:
    """Turn `#uid` or `%#gid` from sudoers into `user` or `%group`. A name or an unknown id is returned unchanged."""
    if name.startswith("%#"):
        group = host.group(name[1:])
        if group is not None:
            return f"%{group.gr_name}"
    elif name.startswith("#"):
        user = host.user(name)
        if user is not None:
            return user.pw_name
    return name


@cached_fact
def _nsswitch_sources(host: Host) -> List[str]:
    return accounts.nsswitch_sources(host, "sudoers")


@cached_fact
def _detect(host: Host, path: str) -> SudoProgram:
    """Ask the sudo at this path for its version, and find its visudo and its main file."""
    output = host.run([path, "-V"])
    match = re.search(VERSION_LINE, output.stdout + output.stderr)
    if match is None:
        raise PolicyError(f"{path} -V names no known sudo: {output.message}. Repair the installation.")
    implementation, version_text = match.groups()
    version = tuple(int(part) for part in version_text.split("."))
    sudo = DIALECTS[implementation](version)
    return SudoProgram(path, _find_visudo(host, path, sudo), _find_main_file(host, sudo), sudo)


def _find_visudo(host: Host, sudo_path: str, sudo: Dialect) -> str:
    """Return the path of the visudo for one sudo. With both implementations installed, `visudo` may be the other's."""
    if sudo.own_visudo:
        own_visudo = host.disk.which(sudo.own_visudo)
        if own_visudo:
            return own_visudo
        beside_sudo = os.path.dirname(host.disk.real_path(sudo_path)) + "/visudo"
        if host.disk.is_program(beside_sudo):
            return beside_sudo
    visudo = host.disk.which("visudo")
    if visudo is None:
        raise PolicyError("visudo is not installed, so no sudoers file can be checked. Install it.")
    return visudo


def _find_main_file(host: Host, sudo: Dialect) -> str:
    """Return the sudoers file that a sudo reads first: the first of its candidates that exists, or /etc/sudoers."""
    # In sudo.conf, a plugin's argument sudoers_file= may list other files, separated by colons.
    configured = re.search(r"^Plugin\s.*\ssudoers_file=(\S+)", host.text("/etc/sudo.conf"), re.MULTILINE)
    candidates = list(sudo.main_files)
    if configured and sudo.reads_sudo_conf:
        candidates = configured.group(1).split(":")
    for path in candidates:
        if host.disk.is_file(path):
            return path
    return "/etc/sudoers"
