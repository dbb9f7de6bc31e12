"""Whom this host's sshd would ask for a password."""

import fnmatch
import re
from typing import Dict, List

from . import accounts
from .accounts import Identity
from .machine import Host

CONFIGURATION = "/etc/ssh/sshd_config"
UNITS = ("ssh.service", "ssh.socket", "sshd.service", "sshd.socket")


def takes_passwords(host: Host, identity: Identity = accounts.ANYONE) -> bool:
    """From this host itself, which is where Cockpit's "Connect to" comes from."""
    own = []
    if _matches(host, "addr"):
        own = host.cached("addresses", lambda: host.run(["hostname", "-I"])).stdout.split()
    return any(_admits(host, identity, _settings(host, identity, address)) for address in ["127.0.0.1", *own[:8]])


def _admits(host: Host, identity: Identity, settings: Dict[str, List[str]]) -> bool:
    if not any(settings.get(name) == ["yes"] for name in ("passwordauthentication", "kbdinteractiveauthentication")):
        return False
    if identity.uid == 0 and settings.get("permitrootlogin") != ["yes"]:
        return False
    return identity.is_group or _is_listed(host, identity, settings)


def _is_listed(host: Host, identity: Identity, settings: Dict[str, List[str]]) -> bool:
    def has(setting: str, names: List[str]) -> bool:
        origin = r"@[^@]*$" if setting == "allowusers" else r"@\*$"  # they may come from any address of this host
        patterns = [one for word in settings.get(setting, ()) for one in (word, re.sub(origin, "", word))]
        return any(fnmatch.fnmatchcase(name, pattern) for name in names for pattern in patterns)

    keys = identity.groups if "allowgroups" in settings or "denygroups" in settings else ()
    groups = [found.gr_name for found in (host.group(f"#{key}") for key in keys) if found]
    return all(
        not has("deny" + kind, names) and ("allow" + kind not in settings or has("allow" + kind, names))
        for kind, names in (("users", [identity.name]), ("groups", groups))
    )


def _settings(host: Host, identity: Identity, address: str) -> Dict[str, List[str]]:
    def ask(user: str) -> Dict[str, List[str]]:
        program = host.which("sshd")
        if not program or (host.has_systemd() and not host.run(["systemctl", "is-active", *UNITS]).ok):
            return {}
        settings: Dict[str, List[str]] = {}
        for row in host.run([program, "-T", "-C", f"user={user},host=localhost,addr={address}"]).stdout.splitlines():
            name, _blank, value = row.partition(" ")
            settings.setdefault(name.lower(), []).append(value)
        return settings or {"passwordauthentication": ["yes"]}  # its default, if it does not answer

    user = identity.name if not identity.is_group and _matches(host, "") else "nobody"
    return host.cached(("sshd", user, address), lambda: ask(user))


def _matches(host: Host, criterion: str) -> bool:
    def find() -> bool:
        paths = [CONFIGURATION, *host.files_in(CONFIGURATION + ".d")]
        return any(re.search(rf"(?im)^\s*match\s.*{criterion}", host.text(path)) for path in paths)

    return host.cached(("sshd Match", criterion), find)
