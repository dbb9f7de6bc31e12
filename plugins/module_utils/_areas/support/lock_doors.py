"""The files that close each door to locked users."""

from typing import Callable, Dict, List, Sequence

from ..._base.errors import Refusal
from ..._base.plan import File, text_file
from ..._formats import marker, pam_conditions, polkit
from ..._formats import sudoers_writer as writer
from ..._formats.text import to_bytes
from ..._host import pam_files, polkit_files
from ..._host.locked import AREA
from ..._host.machine import Host
from ..._host.names import Resolved
from ..._host.sudo import dropins, program
from ..._host.sudo.tree import Tree
from . import gates

Door = Callable[[Host, Sequence[Resolved]], List[File]]

PAM_DEFAULTS = ("pam_acct_mgmt", "pam_service=sudo", "pam_login_service=sudo")


def _sudo_by_pam(host: Host, users: Sequence[Resolved]) -> List[File]:
    """This holds against a rule that sudo reads after ours, or from a directory."""
    tests = [f"requisite    {pam_conditions.is_not_asked_by(user.name)}" for user in users]
    services = (name for name in ("sudo", "sudo-i") if not pam_files.is_alias(host, name))
    return [file for name in services for file in _gated(host, name, tests)]


def _sudo_by_rule(host: Host, users: Sequence[Resolved]) -> List[File]:
    """This makes sudo's listings true as well. Where it cannot be written, PAM alone refuses them."""
    try:
        who = [program.spell(host, AREA, user.name, is_group=False) for user in users]
        # Or the host's own Defaults would lead sudo past our PAM entries.
        restored = [one for one in PAM_DEFAULTS if Tree.of(host.today()).mentions(one.partition("=")[0])]
        rules = "".join(f"Defaults:{', '.join(who)} {one}\n" for one in restored)
        rules += writer.rule(who, ["!ALL"], False, "ALL:ALL")
        file = dropins.dropin(dropins.LOCK_FILE, marker.header(AREA) + rules)
        return [file if users and not Tree.of(host.with_files([file])).why_unread(file.path) else File(file.path)]
    except Refusal:
        return [File(dropins.LOCK_FILE)]


def _polkit(host: Host, users: Sequence[Resolved]) -> List[File]:
    path = polkit_files.LOCK if polkit_files.is_installed(host) else polkit_files.LOCK_ENTRY
    is_read = path == polkit_files.LOCK or host.is_folder(polkit_files.LOCAL_AUTHORITY)
    text = polkit.render_lock(path, AREA, [user.name for user in users]) if users and is_read else None
    return [text_file(one, text if one == path else None) for one in (polkit_files.LOCK, polkit_files.LOCK_ENTRY)]


def _connect_to(host: Host, users: Sequence[Resolved]) -> List[File]:
    tests = [
        text
        for user in users
        for text in (
            f"[success=ignore default=1] {gates.is_user(user)}",
            f"requisite    {pam_conditions.FROM_ELSEWHERE}",
        )
    ]
    return _gated(host, "sshd", tests)


def _gated(host: Host, service: str, tests: Sequence[str]) -> List[File]:
    is_concerned = tests or to_bytes(marker.line(AREA)) in (host.content(f"{pam_files.ETC}/{service}") or b"")
    return gates.placed(host, service, [(AREA, text) for text in tests]) if is_concerned else []


DOORS: Dict[str, Sequence[Door]] = {
    "Cockpit": [lambda host, _users: gates.renewed(host)],
    "sudo": [_sudo_by_pam, _sudo_by_rule],
    "polkit": [_polkit],
    '"Connect to"': [_connect_to],
}
