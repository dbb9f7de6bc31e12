# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The files that make Cockpit, sudo, polkit and sshd refuse locked users."""

from typing import Callable, List, NamedTuple, Sequence

from ..._base.errors import PolicyError
from ..._base.plan import File, text_file
from ..._catalog import managed_files
from ..._formats import marker, pam_conditions, polkit, sudoers_writer
from ..._formats.text import to_bytes
from ..._host import pam_files, polkit_files
from ..._host.names import ResolvedName
from ..._host.sudo import dropins, program
from ..._host.sudo.tree import Tree
from ..._host.view import Host
from .. import account_rules
from .state import AREA

# The settings that decide whether sudo runs our PAM rules, with the values that make it do so.
SUDO_PAM_DEFAULTS = ("pam_acct_mgmt", "pam_service=sudo", "pam_login_service=sudo")


class Mechanism(NamedTuple):
    """One way in which a lock is enforced."""

    service: str  # as messages name it
    plan_files: Callable[[Host, Sequence[ResolvedName]], List[File]]  # takes the host and all its locked users


def _lock_cockpit(host: Host, _users: Sequence[ResolvedName]) -> List[File]:
    """Return Cockpit's PAM files. They are written from the stored locks, together with other features' rules."""
    return account_rules.refresh_cockpit_stack(host)


def _lock_sudo_by_pam(host: Host, users: Sequence[ResolvedName]) -> List[File]:
    """Return sudo's PAM files with a rule that refuses each user.

    That holds even against a sudoers rule which sudo reads after ours, or from a directory.
    A service whose file is only a link to another service's is skipped.
    """
    rules = [f"requisite    {pam_conditions.is_not_requested_by(user.name)}" for user in users]
    files = []
    for service in ("sudo", "sudo-i"):
        if not pam_files.is_alias(host, service):
            files += _replace_pam_rules(host, service, rules)
    return files


def _lock_sudo_by_sudoers(host: Host, users: Sequence[ResolvedName]) -> List[File]:
    """Return the sudoers file that denies the users every command, so that `sudo -l` shows the lock too.

    If the file cannot be written, or sudo would not read it, it is planned as absent. Then PAM alone refuses the users.
    It is also absent if there are no users.
    """
    try:
        file = dropins.dropin(managed_files.LOCK_FILE, marker.header(AREA) + _sudoers_rules(host, users))
        if users and not Tree.for_host(host.with_files([file])).why_unread(file.path):
            return [file]
    except PolicyError:
        pass
    return [File(managed_files.LOCK_FILE)]


def _sudoers_rules(host: Host, users: Sequence[ResolvedName]) -> str:
    """Return the sudoers text that denies the users every command.

    It also resets for them each PAM setting that the host's sudoers mention, which could lead sudo past our PAM rules.
    """
    who = [program.format_account(host, AREA, user.name, is_group=False) for user in users]
    text = ""
    for setting in SUDO_PAM_DEFAULTS:
        setting_name = setting.partition("=")[0]
        if Tree.for_host(host.current()).mentions(setting_name):
            text += f"Defaults:{', '.join(who)} {setting}\n"
    return text + sudoers_writer.format_rule(who, ["!ALL"], password=False, runas="ALL:ALL")


def _lock_polkit(host: Host, users: Sequence[ResolvedName]) -> List[File]:
    """Return polkit's lock file in the format that the host reads, .rules or the older .pkla. The other is absent.

    Both are absent if there are no users, or if the host has no polkit.
    """
    if polkit_files.is_installed(host):
        path_in_use = managed_files.POLKIT_LOCK
    elif host.disk.is_folder(polkit_files.LOCAL_AUTHORITY):
        path_in_use = managed_files.POLKIT_LOCK_PKLA
    else:
        path_in_use = None

    files = []
    for path in (managed_files.POLKIT_LOCK, managed_files.POLKIT_LOCK_PKLA):
        if users and path == path_in_use:
            files.append(text_file(path, polkit.render_lock(path, AREA, [user.name for user in users])))
        else:
            files.append(File(path))
    return files


def _lock_connect_to(host: Host, users: Sequence[ResolvedName]) -> List[File]:
    """Return sshd's PAM file with rules that refuse the users when they come from one of this host's own addresses.

    That is how "Connect to" on Cockpit's login page arrives. SSH logins from other hosts are not affected.
    """
    rules = []
    for user in users:
        rules.append(f"[success=ignore default=1] {account_rules.user_condition(user)}")  # others skip the next rule
        rules.append(f"requisite    {pam_conditions.IS_FROM_ANOTHER_HOST}")
    return _replace_pam_rules(host, "sshd", rules)


def _replace_pam_rules(host: Host, service: str, rules: Sequence[str]) -> List[File]:
    """Return a PAM service's file with `rules` in place of our earlier lock rules.

    If there are neither new rules nor earlier ones, return an empty list without parsing the file.
    """
    if not rules:
        content = host.content(f"{pam_files.ETC}/{service}") or b""
        if to_bytes(marker.line(AREA)) not in content:
            return []
    return account_rules.replace_rules(host, service, [account_rules.AccountRule(AREA, text) for text in rules])


MECHANISMS = (
    Mechanism("Cockpit", _lock_cockpit),
    Mechanism("sudo", _lock_sudo_by_pam),
    Mechanism("sudo", _lock_sudo_by_sudoers),
    Mechanism("polkit", _lock_polkit),
    Mechanism('"Connect to"', _lock_connect_to),
)
