# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan the PAM rules and the secret files by which Cockpit asks for a code.

Cockpit's auth stack gets one rule at its end, which runs a PAM service of our own. substack.py describes that service.
"""

import re
from typing import Iterator, List, Mapping, Sequence, Set

from ..._base import limits, values
from ..._base.errors import PolicyError
from ..._base.plan import File, Plan, text_file
from ..._base.values import People
from ..._catalog.managed_files import SECOND_FACTOR_SERVICE, SECOND_FACTOR_STACK
from ..._formats import marker, pam, pam_conditions
from ..._host import accounts, cockpit, followed, followed_record, names, nethserver, pam_files
from ..._host.followed import Followed, Following
from ..._host.view import Host
from . import record, secrets, substack
from .options import SecondFactorOptions
from .state import AREA, MODULE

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
    fragment_text = SUBSTACK_RULE if people else ""
    cockpit_files = [
        *nethserver.fragment(host, f"{pam_files.ETC}/cockpit", FRAGMENT_POSITION, fragment_text),
        *_plan_cockpit_service(host, where, people),
    ]
    warnings = []
    for file in cockpit_files:
        warnings += pam_files.warnings(host, file)

    # A file is written before the file that refers to it, and removed after that one.
    if not people:
        removals = secrets.plan_other_removals(host, [])
        files = [*cockpit_files, File(SECOND_FACTOR_STACK), *removals, File(record.PATH)]
        return Plan(files=files, secrets=[file.path for file in removals], assets=[record.PATH], warnings=warnings)
    own_plan = _plan_own_files(host, where, options)
    return own_plan._replace(files=[*own_plan.files, *cockpit_files], warnings=[*own_plan.warnings, *warnings])


def _plan_own_files(host: Host, where: str, options: SecondFactorOptions) -> Plan:
    """Plan the secret files, the record of the accounts, and our PAM service."""
    earlier = record.read(host)
    users = followed.follow(host, options.users, earlier.users, is_group=False)
    groups = followed.follow(host, options.groups, earlier.groups, is_group=True)
    owners = _follow_owners(host, options.secrets, earlier.secrets)

    asked_names = _asked_names(host, users.accounts, groups.accounts)
    choice = secrets.choose(host, owners.accounts, asked_names)
    rules = substack.Substack(
        user_names=_names_for_pam(options.users, users.accounts, is_group=False),
        uids=followed.ids_of(users.accounts),
        group_names=_names_for_pam(options.groups, groups.accounts, is_group=True),
        secret_by_name=choice.by_name,
        secret_by_uid=choice.by_uid,
    )
    secret_files = secrets.plan_files(owners.accounts, options.secrets)
    secret_files += secrets.plan_other_removals(host, secret_files)
    record_file = record.plan_file(record.Record(users.accounts, groups.accounts, owners.accounts))

    warnings = []
    if earlier.is_damaged:
        warnings.append(followed_record.damage_warning(where, record.PATH))
    warnings += _rename_warnings(where, users, groups, owners)
    warnings += _unknown_name_warnings(host, options.people, users, groups)
    warnings += _account_warnings(host, where, asked_names, owners.accounts, rules)
    return Plan(
        files=[*secret_files, record_file, _substack_file(where, options, rules)],
        secrets=[file.path for file in secret_files],
        assets=[record.PATH],
        warnings=warnings,
    )


def _follow_owners(host: Host, secret_by_name: Mapping[str, str], earlier: Sequence[Followed]) -> Following:
    """Return the accounts that have a secret. Unknown users are left out, so that this host never stores theirs."""
    filled_secrets = {name: secret for name, secret in secret_by_name.items() if secret}
    secrets.check_spellings(host, filled_secrets)
    owners = followed.follow(host, filled_secrets, earlier, is_group=False)
    known_owners = [owner for owner in owners.accounts if owner.id is not None and owner.pin.given in filled_secrets]
    return owners._replace(accounts=known_owners)


def _names_for_pam(given_names: Sequence[str], asked: Sequence[Followed], *, is_group: bool) -> List[str]:
    """Return the names that our PAM service looks for. A group also gets its new name, since PAM knows no group ids.

    Raise PolicyError for a name in the policy that PAM would misread, unless it is a user's and the id can stand in.
    """
    as_given = {name: name for name in given_names}  # the values know the option that they came from
    found = set()
    for account in asked:
        given = as_given.get(account.pin.given)
        if given is not None and (is_group or account.pin.id is None):
            pam_conditions.require_nameable(values.Text.at(values.origin(given), account.pin.name))
        if given is not None:
            found.add(account.pin.name)
        if is_group and account.id is not None:
            found.add(account.current_name)
    return sorted(name for name in found if pam_conditions.can_name(name))


def _asked_names(host: Host, users: Sequence[Followed], groups: Sequence[Followed]) -> Set[str]:
    """Return the present names of the known users who are asked, as far as the host lists its groups' members."""
    asked = {user.current_name for user in users if user.id is not None}
    for group in groups:
        for member in accounts.members(host, group.current_name):
            user = names.resolve(host, member, is_group=False)
            if user.id is not None:
                asked.add(user.name)
    return asked


def _substack_file(where: str, options: SecondFactorOptions, rules: substack.Substack) -> File:
    """Return the file of our PAM service. Raise PolicyError if it is too long to be read back."""
    text = marker.header(AREA, allow_bypass=options.allow_bypass, record=record.PATH) + substack.render(rules)
    line_count = text.count("\n")
    if line_count > limits.ITEMS:
        raise PolicyError(
            f"{where}: needs {line_count} lines in {SECOND_FACTOR_STACK}, and the limit is {limits.ITEMS}."
            " Name groups instead of users, and give this host only the secrets that it needs."
        )
    return text_file(SECOND_FACTOR_STACK, text)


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


def _rename_warnings(where: str, users: Following, groups: Following, owners: Following) -> Iterator[str]:
    """Warn of each account that is followed under a new name. A user who also has a secret gets one warning."""
    yield from followed.warnings(f"{where}.users", users, "is asked for a code", is_group=False)
    yield from followed.warnings(f"{where}.groups", groups, "is a group that is asked for a code", is_group=True)
    reported = {(user.pin.name, user.id) for user in users.renamed}
    other_owners = [owner for owner in owners.renamed if (owner.pin.name, owner.id) not in reported]
    owners = owners._replace(renamed=other_owners)
    yield from followed.warnings(f"{where}.secrets", owners, "has that user's secret", is_group=False)


def _unknown_name_warnings(host: Host, people: People, users: Following, groups: Following) -> Iterator[str]:
    """Warn of names that the host does not know, except for those whose accounts are followed under a new name."""
    renamed_users = {user.pin.given for user in users.renamed}
    renamed_groups = set()
    for group in groups.renamed:
        if pam_conditions.can_name(group.current_name):
            renamed_groups.add(group.pin.given)
    other_people = People(
        [name for name in people.users if name not in renamed_users],
        [name for name in people.groups if name not in renamed_groups],
    )
    for warning in names.unknown_name_warnings(host, other_people):
        yield f"{warning} Until then, some people may not be asked for a code."


def _account_warnings(
    host: Host, where: str, asked_names: Set[str], owners: Sequence[Followed], rules: substack.Substack
) -> Iterator[str]:
    """Warn of users who need a code but have no secret, and of other accounts that share a user id with those asked."""
    without_secret = sorted(asked_names - {owner.current_name for owner in owners})
    if without_secret:
        listed = values.short_list(without_secret, MAX_NAMES_SHOWN)
        yield f"{where}: with no secret for their code, these cannot log in: {listed}."

    asked_uids = set(rules.uids)
    for twin, name in accounts.accounts_sharing_uid(host, sorted(asked_names)).items():
        if accounts.user(host, twin).uid in asked_uids:
            consequence = "so it is asked for a code too. Name it, and give it a secret of its own."
        else:
            consequence = "but is asked for no code. Name it too."
        yield f"{where}: the account {twin} has the user id of {name}, {consequence}"
