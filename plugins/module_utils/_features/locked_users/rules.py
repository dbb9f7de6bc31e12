# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The files that make Cockpit, sudo, polkit and sshd refuse locked users, by name and by id."""

from typing import Callable, List, NamedTuple, Sequence

from ..._base.errors import PolicyError
from ..._base.plan import File, text_file
from ..._catalog import managed_files
from ..._formats import marker, pam_conditions, polkit, sudoers_writer
from ..._formats.sudoers_reader import OTHER_PASSWORD_SETTINGS
from ..._host import accounts, cockpit, followed, pam_files, polkit_files
from ..._host.followed import Followed
from ..._host.sudo import dropins, program
from ..._host.sudo.tree import Tree
from ..._host.view import Host
from .. import account_rules
from ..account_rules import AccountRule
from . import state
from .state import AREA, LocksByOwner

# The settings that decide whether sudo runs our PAM rules on the caller's account, with the values that make it do so.
SUDO_PAM_DEFAULTS = (
    "pam_acct_mgmt",
    "pam_service=sudo",
    "pam_login_service=sudo",
    *("!" + setting for setting in OTHER_PASSWORD_SETTINGS),
)
# Like "requisite", except that a rule which passes leaves no trace. PAM's audit record names each rule that passed,
# and PAM fails for everyone once that record is too long.
REFUSE_UNLESS = "[success=ignore default=die]"
SKIP_NEXT_UNLESS = "[success=ignore default=1]"
BYSTANDERS = ("root", "nobody", "daemon")  # the first of these that is not locked tries out new PAM rules

# Takes the names and the ids to refuse, and returns the PAM rules that do so, without the word "account".
RuleWriter = Callable[[Sequence[str], Sequence[int]], List[str]]


class Mechanism(NamedTuple):
    """One way in which a lock is enforced."""

    service: str  # as messages name it
    plan_files: Callable[[Host, LocksByOwner], List[File]]


def _lock_cockpit(host: Host, locks: LocksByOwner) -> List[File]:
    """Return Cockpit's PAM files with rules that refuse the users."""
    return _plan_pam_service(host, cockpit.SERVICE, locks, _rules_for_login)


def _lock_sudo_by_pam(host: Host, locks: LocksByOwner) -> List[File]:
    """Return sudo's PAM files with rules that refuse the users.

    That holds even against a sudoers rule which sudo reads after ours, or from a directory.
    A service whose file is only a link to another service's is skipped.
    """
    files = []
    for service in ("sudo", "sudo-i"):
        if not pam_files.is_alias(host, service):
            files += _plan_pam_service(host, service, locks, _rules_for_sudo)
    return files


def _lock_connect_to(host: Host, locks: LocksByOwner) -> List[File]:
    """Return sshd's PAM file with rules that refuse the users when they come from one of this host's own addresses.

    That is how "Connect to" on Cockpit's login page arrives. SSH logins from other hosts are not affected.
    """
    return _plan_pam_service(host, "sshd", locks, _rules_for_sshd)


def _rules_for_login(names: Sequence[str], uids: Sequence[int]) -> List[str]:
    return [f"{REFUSE_UNLESS} {condition}" for condition in pam_conditions.account_is_none_of(names, uids)]


def _rules_for_sudo(names: Sequence[str], uids: Sequence[int]) -> List[str]:
    """Return rules that refuse the caller by name, and by id the account whose password sudo would ask for."""
    conditions = [*pam_conditions.requester_is_none_of(names), *pam_conditions.account_is_none_of((), uids)]
    return [f"{REFUSE_UNLESS} {condition}" for condition in conditions]


def _rules_for_sshd(names: Sequence[str], uids: Sequence[int]) -> List[str]:
    rules = []
    for condition in pam_conditions.account_is_one_of(names, uids):
        rules.append(f"{SKIP_NEXT_UNLESS} {condition}")
        rules.append(f"{REFUSE_UNLESS} {pam_conditions.IS_FROM_ANOTHER_HOST}")
    return rules


def _plan_pam_service(host: Host, service: str, locks: LocksByOwner, write_rules: RuleWriter) -> List[File]:
    """Return a PAM service's files with each owner's rules. Raise PolicyError if they would refuse other people."""
    rules = []
    for owner, owned_locks in locks.items():
        for text in write_rules(state.names_to_refuse(owned_locks), followed.ids_of(owned_locks)):
            rules.append(AccountRule(AREA, text, owner))
    files = account_rules.replace_lock_rules(host, service, rules)
    if rules and any(file != host.current().file(file.path) for file in files):
        _check_that_bystander_passes(host, service, rules, _all(locks))
    return files


def _check_that_bystander_passes(
    host: Host, service: str, rules: Sequence[AccountRule], locks: Sequence[Followed]
) -> None:
    """Have the real PAM run our rules for someone who is not locked, and raise PolicyError if it refuses them."""
    for name in BYSTANDERS:
        account = host.user(name)
        if account is None or name in state.names_to_refuse(locks) or account.pw_uid in followed.ids_of(locks):
            continue
        text = account_rules.render(rules) + "account required pam_permit.so\n"
        try:
            answer = host.pam_answer(service, "account", text, name)
        except OSError:
            return  # there is no room for a temporary file anywhere
        if answer not in ("success", None):
            raise PolicyError(
                f"In a trial, the lock's PAM rules for {service} refused {name} too, who is not locked."
                " Check that pam_succeed_if.so is installed, and see the system's log."
            )
        return


def _lock_sudo_by_sudoers(host: Host, locks: LocksByOwner) -> List[File]:
    """Return the sudoers file that denies the users every command, so that `sudo -l` shows the lock too.

    If sudo is missing or would not read the file, it is planned as absent. Then PAM alone refuses the users.
    It is also absent if there are no users.
    """
    absent = [File(managed_files.LOCK_FILE)]
    if not _all(locks) or not host.disk.which("sudo"):
        return absent
    who = _sudoers_names(host, _all(locks))
    if not who:
        return absent
    file = dropins.dropin(managed_files.LOCK_FILE, marker.header(AREA) + _sudoers_rules(host, who))
    if Tree.for_host(host.with_files([file])).why_unread(file.path):
        return absent
    return [file]


def _sudoers_names(host: Host, locks: Sequence[Followed]) -> List[str]:
    """Return the names and `#id`s of the locked users, as far as this sudo can read them and they hit nobody else.

    sudo ignores case, so a lock on "Kim" would also deny the local user "kim".
    """
    sudo = program.dialect(host)
    locked_names = state.names_to_refuse(locks)
    other_local_names = set(accounts.rows(host, accounts.PASSWD)) - set(locked_names)
    taken = {name.lower() for name in other_local_names}

    who = []
    for name in locked_names:
        if sudoers_writer.can_write_name(name, sudo) and name.lower() not in taken:
            who.append(sudoers_writer.quote_name(name))
    for uid in followed.ids_of(locks):
        if sudo.largest_id is None or uid <= sudo.largest_id:
            who.append(f"#{uid}")
    return who


def _sudoers_rules(host: Host, who: Sequence[str]) -> str:
    """Return the sudoers text that denies the users every command.

    It also resets for them each setting that the host's sudoers mention, and that could lead sudo past our PAM rules.
    """
    tree = Tree.for_host(host.with_files([File(managed_files.LOCK_FILE)]))
    text = ""
    for setting in SUDO_PAM_DEFAULTS:
        setting_name = setting.lstrip("!").partition("=")[0]
        if tree.mentions(setting_name) and (setting_name != "runaspw" or program.dialect(host).has_runaspw):
            text += sudoers_writer.format_user_defaults(who, setting)
    return text + sudoers_writer.format_rule(who, ["!ALL"], password=False, runas="ALL:ALL")


def _lock_polkit(host: Host, locks: LocksByOwner) -> List[File]:
    """Return polkit's lock file in the format that the host reads, .rules or the older .pkla. The other is absent.

    Both are absent if there are no users, or if the host has no polkit.
    """
    files = {path: File(path) for path in (managed_files.POLKIT_LOCK, managed_files.POLKIT_LOCK_PKLA)}
    all_locks = _all(locks)
    if all_locks and polkit_files.is_installed(host):
        path = managed_files.POLKIT_LOCK
        lock = polkit.Lock(state.names_to_refuse(all_locks), followed.ids_of(all_locks))
        files[path] = text_file(path, polkit.render_lock(path, AREA, lock))
    elif all_locks and host.disk.is_folder(polkit_files.LOCAL_AUTHORITY):
        path = managed_files.POLKIT_LOCK_PKLA
        lock = polkit.Lock(state.names_to_refuse(all_locks))  # this polkit knows only names
        files[path] = text_file(path, polkit.render_lock(path, AREA, lock))
    return list(files.values())


def _all(locks: LocksByOwner) -> List[Followed]:
    return [lock for owned_locks in locks.values() for lock in owned_locks]


MECHANISMS = (
    Mechanism("Cockpit", _lock_cockpit),
    Mechanism("sudo", _lock_sudo_by_pam),
    Mechanism("sudo", _lock_sudo_by_sudoers),
    Mechanism("polkit", _lock_polkit),
    Mechanism('"Connect to"', _lock_connect_to),
)
