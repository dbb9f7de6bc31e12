# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find out whom this host's sshd lets in with a password."""

import fnmatch
import re
from typing import Dict, List, Sequence

from . import accounts
from .accounts import Identity
from .view import Host, cached_fact

CONFIGURATION = "/etc/ssh/sshd_config"
UNITS = ("ssh.service", "ssh.socket", "sshd.service", "sshd.socket")
PASSWORD_SETTINGS = ("passwordauthentication", "kbdinteractiveauthentication")
MAX_ADDRESSES = 8  # sshd is asked once for each address

# Regular expressions for the end of a pattern in sshd's allow and deny lists, such as "alice@*" or "alice@10.0.0.1".
AT_STAR_SUFFIX = r"@\*$"
AT_ANYTHING_SUFFIX = r"@[^@]*$"

SshdSettings = Dict[str, List[str]]  # all the values of each setting, by its name in lower case


def accepts_passwords(host: Host, identity: Identity = accounts.ANYONE) -> bool:
    """Return True if sshd accepts this user's password on a connection from the host itself.

    That is where a connection comes from when someone uses Cockpit's "Connect to".
    """
    addresses = ["127.0.0.1"]
    if _has_match_block(host, "addr"):
        addresses += _own_addresses(host)[:MAX_ADDRESSES]
    # Without a Match block all users get the same settings, so one answer serves them all.
    user = "nobody"
    if not identity.is_group and _has_match_block(host, ""):
        user = identity.name
    return any(_accepts_password(host, identity, _settings(host, user, address)) for address in addresses)


def _accepts_password(host: Host, identity: Identity, settings: SshdSettings) -> bool:
    """Return True if these settings allow a password login. The allow and deny lists are not applied to a group."""
    if not any(settings.get(name) == ["yes"] for name in PASSWORD_SETTINGS):
        return False
    if identity.uid == 0 and settings.get("permitrootlogin") != ["yes"]:
        return False
    if identity.is_group:
        return True
    return _passes_user_lists(identity.name, settings) and _passes_group_lists(host, identity, settings)


def _passes_user_lists(user: str, settings: SshdSettings) -> bool:
    """Return True if neither DenyUsers nor AllowUsers keeps a user out."""
    # A pattern may end in @ADDRESS, and the user may come from any address of this host. So a denial counts only if
    # it is for all addresses, and a permission counts whatever its address is.
    if _matches_any([user], settings.get("denyusers", []), ignored_suffix=AT_STAR_SUFFIX):
        return False
    if "allowusers" not in settings:
        return True
    return _matches_any([user], settings["allowusers"], ignored_suffix=AT_ANYTHING_SUFFIX)


def _passes_group_lists(host: Host, identity: Identity, settings: SshdSettings) -> bool:
    """Return True if neither DenyGroups nor AllowGroups keeps a user out.

    One matching group of the user's is enough for either list. A pattern "NAME@*" is taken to match plain NAME too.
    """
    if "allowgroups" not in settings and "denygroups" not in settings:
        return True
    group_names = []
    for group_id in identity.groups:
        group = host.group(f"#{group_id}")
        if group is not None:
            group_names.append(group.gr_name)

    if _matches_any(group_names, settings.get("denygroups", []), ignored_suffix=AT_STAR_SUFFIX):
        return False
    if "allowgroups" not in settings:
        return True
    return _matches_any(group_names, settings["allowgroups"], ignored_suffix=AT_STAR_SUFFIX)


def _matches_any(names: Sequence[str], patterns: Sequence[str], ignored_suffix: str) -> bool:
    """Return True if a name matches a shell pattern, either whole or without the end that `ignored_suffix` matches."""
    for pattern in patterns:
        shortened = re.sub(ignored_suffix, "", pattern)
        for name in names:
            if fnmatch.fnmatchcase(name, pattern) or fnmatch.fnmatchcase(name, shortened):
                return True
    return False


@cached_fact
def _settings(host: Host, user: str, address: str) -> SshdSettings:
    """Ask sshd for its settings for one user and address. Return {} if it is not installed, or systemd runs none."""
    program = host.disk.which("sshd")
    if not program:
        return {}
    if host.has_systemd() and not host.run(["systemctl", "is-active", *UNITS]).ok:
        return {}
    output = host.run([program, "-T", "-C", f"user={user},host=localhost,addr={address}"])
    settings: SshdSettings = {}
    for line in output.stdout.splitlines():
        name, _space, value = line.partition(" ")
        settings.setdefault(name.lower(), []).append(value)
    if not settings:
        return {"passwordauthentication": ["yes"]}  # sshd did not answer, so assume its default
    return settings


@cached_fact
def _has_match_block(host: Host, criterion: str) -> bool:
    """Return True if sshd's configuration has a `Match` line that contains this text. Empty text finds any."""
    paths = [CONFIGURATION, *host.files_in(CONFIGURATION + ".d")]
    return any(re.search(rf"(?im)^\s*match\s.*{criterion}", host.text(path)) for path in paths)


@cached_fact
def _own_addresses(host: Host) -> List[str]:
    """Return the host's IP addresses, apart from loopback."""
    return host.run(["hostname", "-I"]).stdout.split()
