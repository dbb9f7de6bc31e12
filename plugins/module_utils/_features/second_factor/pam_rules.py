# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The PAM rules and the secret files by which Cockpit asks for a code.

Cockpit's auth stack gets one rule at its end, which runs a PAM service of our own as a substack. Here is that service,
shortened, for `users: [kim]`, `groups: [admins]` and a secret for kim. A number in brackets skips that many rules.

    1  [success=2 default=ignore]    user = kim             kim goes on at rule 4
    2  [success=1 default=ignore]    user ingroup admins    so do the group's members
    3  [default=3]                   pam_permit.so          everyone else skips to the end, and needs no code
    4  [success=ignore default=1]    user = kim             anyone but kim skips rule 5
    5  [success=1 default=die]       ask, by kim's secret   the right code skips to the end, a wrong one is refused
    6  [success=ignore default=die]  ask, with no secret    whoever needs a code and has no secret is refused

The substack can only refuse. People leave it by a jump, because a success of its own could stand in for the password.
"""

import os
import re
from typing import Dict, Iterator, List, Mapping, Sequence
from urllib.parse import quote

from ..._base import values
from ..._base.errors import PolicyError
from ..._base.plan import File, Plan, text_file
from ..._base.values import People
from ..._catalog import managed_files
from ..._catalog.managed_files import SECOND_FACTOR_SERVICE, SECOND_FACTOR_STACK
from ..._formats import marker, pam, pam_conditions
from ..._host import accounts, cockpit, names, nethserver, pam_files
from ..._host.names import ResolvedName
from ..._host.view import Host
from .. import account_rules
from . import secret_file
from .options import SecondFactorOptions
from .state import AREA, MODULE

SECRETS_FOLDER = os.path.dirname(managed_files.SECRET_PREFIX)
SUBSTACK_RULE = f"{marker.line(AREA)}\nauth       substack     {SECOND_FACTOR_SERVICE}\n"
FRAGMENT_POSITION = 99  # last in NethServer's template
MAX_NAMES_SHOWN = 20


def plan(host: Host, where: str, options: SecondFactorOptions) -> Plan:
    """Plan the secret files, our PAM service and Cockpit's rule that runs it. With no people, plan their removal."""
    people = options.people
    if people and not pam_files.has_module(host, MODULE):
        raise PolicyError(
            f"{where}: this host lacks {MODULE}. Install it, as cockpit_install_second_factor: true does."
        )
    secrets = _secrets_by_user(host, options.secrets)
    secret_files = []
    for user, secret in secrets.items():
        secret_files.append(text_file(_secret_path(user), secret_file.render(AREA, secret), secret_file.MODE))
    secret_removals = _other_secret_removals(host, secret_files)
    substack = marker.header(AREA, allow_bypass=options.allow_bypass) + _render_substack(host, people, list(secrets))

    fragment_text = SUBSTACK_RULE if people else ""
    cockpit_files = [
        *nethserver.fragment(host, f"{pam_files.ETC}/cockpit", FRAGMENT_POSITION, fragment_text),
        *_plan_cockpit_service(host, where, people),
    ]
    # A file is written before the file that refers to it, and removed after that one.
    if people:
        files = [*secret_files, text_file(SECOND_FACTOR_STACK, substack), *cockpit_files, *secret_removals]
    else:
        files = [*cockpit_files, File(SECOND_FACTOR_STACK), *secret_removals]

    warnings = []
    for warning in names.unknown_name_warnings(host, people):
        warnings.append(f"{warning} Until then, some people may not be asked for a code.")
    warnings += _account_warnings(host, where, people, secrets)
    for file in cockpit_files:
        warnings += pam_files.warnings(host, file)
    return Plan(files=files, secrets=[file.path for file in [*secret_files, *secret_removals]], warnings=warnings)


def _secrets_by_user(host: Host, secrets: Mapping[str, str]) -> Dict[ResolvedName, str]:
    """Return the secrets by resolved user. Users whom this host does not know are left out, so it never stores theirs.

    Raise PolicyError if two spellings of one user have different secrets.
    """
    secrets_by_user: Dict[ResolvedName, str] = {}
    for name, secret in secrets.items():
        user = names.resolve(host, name, is_group=False)
        if not secret or user.id is None:
            continue
        if user not in secrets_by_user:
            secrets_by_user[user] = secret
        elif secrets_by_user[user] != secret:
            raise PolicyError(
                f"{values.origin(name)}: {user.name} has another secret under another spelling. Keep one."
            )
    return secrets_by_user


def _secret_path(user: ResolvedName) -> str:
    """Return the path of a user's secret file, with the name percent-encoded.

    The PAM module's own ${USER} would not do, because that is the name as it was typed.
    """
    return managed_files.SECRET_PREFIX + quote(user.name, safe="@", errors="surrogateescape")


def _other_secret_removals(host: Host, wanted_files: Sequence[File]) -> List[File]:
    """Return the removal of each secret file on the host that is not in `wanted_files`."""
    wanted_paths = {file.path for file in wanted_files}
    removals = []
    for path in host.files_in(SECRETS_FOLDER):
        if path.startswith(managed_files.SECRET_PREFIX) and path not in wanted_paths:
            removals.append(File(path))
    return removals


def _render_substack(host: Host, people: People, users_with_secret: Sequence[ResolvedName]) -> str:
    """Return the rules of our PAM service, which asks the users and groups in `people` for a code.

    Everyone else jumps past all rules. Whoever needs a code and has no secret is asked too, and refused.
    A number in brackets skips that many rules. The top of this file has an example.
    """
    conditions = []
    for name in people.users:
        conditions.append(account_rules.user_condition(names.resolve(host, name, is_group=False)))
    for name in people.groups:
        conditions.append(pam_conditions.is_member(names.resolve(host, name, is_group=True).name))

    # Whoever meets a condition skips the later conditions and the pam_permit rule.
    rules = []
    for index, condition in enumerate(conditions):
        rules.append(f"[success={len(conditions) - index} default=ignore] {condition}")

    rules_left = 2 * len(users_with_secret) + 1  # two for each secret, and the last rule
    rules.append(f"[default={rules_left}] pam_permit.so")
    for user in users_with_secret:
        rules_left -= 2
        rules.append(f"[success=ignore default=1] {account_rules.user_condition(user)}")
        rules.append(f"[success={rules_left} default=die] {_ask_for_code(_secret_path(user))}")
    rules.append(f"[success=ignore default=die] {_ask_for_code(secret_file.NO_SECRET)}")
    return "".join(f"auth    {rule}\n" for rule in rules)


def _ask_for_code(secret_path: str) -> str:
    """Return the PAM module call that asks for a code and checks it against the secret in a file."""
    return f"{MODULE} secret={secret_path} user=root noskewadj"


def _plan_cockpit_service(host: Host, where: str, people: People) -> List[File]:
    """Return Cockpit's PAM file with the rule that runs our substack, or without that rule if there are no people.

    The rule comes last in the auth stack, because Cockpit answers the first prompt with the password.
    """
    if people:
        service = pam_files.require(host, where, cockpit.SERVICE)
        _remove_substack_rule(service)
        _refuse_early_success(where, service)
        service.insert("auth", len(service.stack("auth")), SUBSTACK_RULE)
        return [pam_files.plan_file(host, cockpit.SERVICE, service)]

    installed_service = pam_files.load(host, cockpit.SERVICE)
    if installed_service is not None and _remove_substack_rule(installed_service):
        return [pam_files.plan_file(host, cockpit.SERVICE, installed_service)]
    return []


def _remove_substack_rule(service: pam.Service) -> bool:
    """Remove the rule that runs our substack, and our comment above it. Return True if that changed the service."""
    old_lines = list(service.lines)
    service.remove(lambda index: old_lines[index].target == SECOND_FACTOR_SERVICE)
    pam_files.drop_markers(service, AREA)
    return service.lines != old_lines


def _refuse_early_success(where: str, service: pam.Service) -> None:
    """Raise PolicyError if a rule can end the auth stack with success before the code is asked for.

    pam_cockpit_cert.so is exempt: certificate logins are a bypass that allow_bypass decides on.
    """
    for slot in service.stack("auth"):
        can_end_stack = re.search(r"sufficient|=\s*done", slot.line.control)  # the latter as in [success=done]
        if not can_end_stack or slot.line.module == "pam_cockpit_cert.so":
            continue
        own_line = service.lines[slot.line_index]
        hint = "Move it into a substack."
        if slot.is_included:
            hint = f"Make that line 'auth substack {own_line.target}'."
        raise PolicyError(
            f"{where}: {service.path}, line {own_line.number}: {slot.line.module} can end the auth stack before a"
            f" code is asked for. {hint}"
        )


def _account_warnings(host: Host, where: str, people: People, secrets: Mapping[ResolvedName, str]) -> Iterator[str]:
    """Warn of users who need a code but have no secret, and of accounts that share a user id but need no code."""
    user_names = list(people.users)
    for group in people.groups:
        user_names += accounts.members(host, group)
    asked_users = {names.resolve(host, name, is_group=False) for name in user_names}

    without_secret = sorted(user.name for user in asked_users if user not in secrets and user.id is not None)
    if without_secret:
        listed = values.short_list(without_secret, MAX_NAMES_SHOWN)
        yield f"{where}: with no secret for their code, these cannot log in: {listed}."
    for twin, name in accounts.accounts_sharing_uid(host, [user.name for user in asked_users]).items():
        yield f"{where}: the account {twin} has the user id of {name}, but is asked for no code. Name it too."
