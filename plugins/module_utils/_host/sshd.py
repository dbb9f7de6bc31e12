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
    """From loopback, which is where Cockpit's "Connect to" comes from."""
    settings = _settings(host, identity)
    if not any(settings.get(name) == ["yes"] for name in ("passwordauthentication", "kbdinteractiveauthentication")):
        return False
    if identity.uid == 0 and settings.get("permitrootlogin") != ["yes"]:
        return False
    return identity.is_group or _is_listed(host, identity, settings)


def _is_listed(host: Host, identity: Identity, settings: Dict[str, List[str]]) -> bool:
    def has(setting: str, names: List[str]) -> bool:
        patterns = [re.sub(r"@(127\..*|localhost|\*)$", "", word) for word in settings.get(setting, ())]
        return any(fnmatch.fnmatchcase(name, pattern) for name in names for pattern in patterns)

    keys = identity.groups if "allowgroups" in settings or "denygroups" in settings else ()
    groups = [found.gr_name for found in (host.group(f"#{key}") for key in keys) if found]
    return all(
        not has("deny" + kind, names) and ("allow" + kind not in settings or has("allow" + kind, names))
        for kind, names in (("users", [identity.name]), ("groups", groups))
    )


def _settings(host: Host, identity: Identity) -> Dict[str, List[str]]:
    def differs_by_user() -> bool:
        return any(re.search(r"(?im)^\s*match\s", host.text(path)) for path in _files(host))

    def ask(user: str) -> Dict[str, List[str]]:
        program = host.which("sshd")
        if not program or (host.has_systemd() and not host.run(["systemctl", "is-active", *UNITS]).ok):
            return {}
        settings: Dict[str, List[str]] = {}
        for row in host.run([program, "-T", "-C", f"user={user},host=localhost,addr=127.0.0.1"]).stdout.splitlines():
            name, _blank, value = row.partition(" ")
            settings.setdefault(name.lower(), []).append(value)
        return settings

    user = identity.name if not identity.is_group and host.cached("sshd Match", differs_by_user) else "nobody"
    return host.cached(("sshd", user), lambda: ask(user))


def _files(host: Host) -> List[str]:
    return [CONFIGURATION, *host.files_in(CONFIGURATION + ".d")]
