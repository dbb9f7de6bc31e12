# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Write our rules at the top of a PAM service's account stack.

Every login through Cockpit's PAM service runs that stack, Kerberos and certificate logins too. The login feature, the
locks and the grants all have rules there. Their order matters, so only this file writes them. A shortened example:

    1  [success=ignore default=die]  user != mallory          a lock
    2  requisite                     not in the deny list     a refusing rule of login
    3  [success=ignore default=1]    user = kim               a grant: anyone but kim skips rule 4
    4  [success=2 default=ignore]    the grant has not ended  kim skips rules 5 and 6
    5  [success=1 default=ignore]    in the allowed users     an admitting rule of login: they skip rule 6
    6  requisite                     in an allowed group      an admitting rule of login: the rest are refused

A `requisite` rule that fails refuses the login at once. A number in brackets is a jump: PAM skips that many rules. No
jump goes further than the end of our rules, so the host's own rules still apply to everyone.

No jump passes over a lock. So the locks are written apart from the rest, and neither needs the other's records.
"""

from typing import List, NamedTuple, Sequence, Set

from .._base import limits
from .._base.errors import PolicyError
from .._base.plan import File
from .._catalog import managed_files
from .._formats import marker, pam, pam_conditions
from .._host import cockpit, names, nethserver, pam_files
from .._host.view import Host
from .grants import state as grant_state
from .grants.state import Grant

LOGIN_AREA = "login"
LOCK_AREA = "locked_users"
AREAS = (LOGIN_AREA, LOCK_AREA, grant_state.AREA)
# The modules that our rules use. A line with any other module is not ours, even below one of our markers.
MODULES = ("pam_listfile.so", "pam_shells.so", "pam_succeed_if.so", "pam_exec.so", "pam_access.so")
# With onerr=fail, a list that is missing admits nobody.
ALLOW_LIST_RULES = (
    f"[success=1 default=ignore] pam_listfile.so item=user sense=allow file={managed_files.ALLOWED_USERS}"
    " onerr=fail quiet",
    f"requisite    pam_listfile.so item=group sense=allow file={managed_files.ALLOWED_GROUPS} onerr=fail",
)
FRAGMENT_POSITION = 89  # NethServer's template has its own account stack in fragment 90


class AccountRule(NamedTuple):
    """One of our rules in an account stack."""

    area: str  # the feature that the rule's marker names
    text: str  # what follows the word "account"
    owner: str = marker.POLICY


def plan_cockpit_stack(host: Host, where: str, login_rules: Sequence[str]) -> List[File]:
    """Return the files that put `login_rules`, and the stored grants' rules, in Cockpit's PAM service.

    `login_rules` come from the policy key `login`: first the rules that refuse people, then those of its allow lists.
    The first allow-list rule must be a jump, such as "[success=1 ...]", because that is how the two parts are told
    apart. The rules of the locks stay as they are.
    """
    if login_rules:
        pam_files.require(host, where, cockpit.SERVICE)
    locks = [rule for rule in installed_rules(host, cockpit.SERVICE) if rule.area == LOCK_AREA]
    grants = list(grant_state.stored(host).values())
    return _replace_rules(host, cockpit.SERVICE, [*locks, *_cockpit_rules(host, login_rules, grants)])


def refresh_grant_rules(host: Host, *, may_add: bool = True) -> List[File]:
    """Return the files that bring Cockpit's PAM rules in line with the stored grants. All other rules stay.

    Without `may_add`, a grant whose rules are not there now gets none. If no grant has or needs a rule, no file is
    returned.
    """
    installed = installed_rules(host, cockpit.SERVICE)
    login_rules = [rule.text for rule in installed if rule.area == LOGIN_AREA]
    locks = [rule for rule in installed if rule.area == LOCK_AREA]
    grants = list(grant_state.stored(host).values())
    if not may_add:
        conditions = {rule.text.partition("] ")[2] for rule in installed if rule.area == grant_state.AREA}
        grants = [grant for grant in grants if _has_rules(host, grant, conditions)]
    wanted = [*locks, *_cockpit_rules(host, login_rules, grants)]
    if not any(rule.area == grant_state.AREA for rule in [*installed, *wanted]):
        return []
    return _replace_rules(host, cockpit.SERVICE, wanted)


def replace_lock_rules(host: Host, service_name: str, locks: Sequence[AccountRule]) -> List[File]:
    """Return the files that put these rules of the locks at the top of a service. All other rules stay.

    If the service neither has nor gets such rules, no file is returned, and the service is not even parsed.
    """
    if not locks and not has_lock_rules(host, service_name):
        return []
    others = [rule for rule in installed_rules(host, service_name) if rule.area != LOCK_AREA]
    return _replace_rules(host, service_name, [*locks, *others])


def has_lock_rules(host: Host, service_name: str) -> bool:
    """Return True if a service's file has the marker of a lock."""
    return f'"area": "{LOCK_AREA}"' in host.text(f"{pam_files.ETC}/{service_name}")


def installed_rules(host: Host, service_name: str) -> List[AccountRule]:
    """Return the account rules that we wrote in a service."""
    service = pam_files.load(host, service_name)
    if service is None:
        return []
    rules = []
    for index, line in enumerate(service.lines):
        area = _area_of_line(service.lines, index)
        if area:
            _kind, text = line.text.split(None, 1)
            owner = pam_files.marker_above(service.lines, index).get("owner", marker.POLICY)
            rules.append(AccountRule(area, text, owner))
    return rules


def render(rules: Sequence[AccountRule]) -> str:
    """Return the rules as lines of a PAM file, each below a marker comment that names its feature."""
    return "".join(f"{marker.line(rule.area, rule.owner)}\naccount    {rule.text}\n" for rule in rules)


def _replace_rules(host: Host, service_name: str, rules: Sequence[AccountRule]) -> List[File]:
    """Return a service's file with these rules in place of all the account rules that we had there.

    That file is left out if the service does not exist, or if there is nothing to add and nothing to remove. On
    NethServer, Cockpit's service also gets a template fragment with the same rules.
    """
    fragments = []
    if service_name == cockpit.SERVICE:
        fragments = nethserver.fragment(host, f"{pam_files.ETC}/cockpit", FRAGMENT_POSITION, render(rules))
    service = pam_files.load(host, service_name)
    if service is None:
        return fragments

    old_lines = list(service.lines)
    service.remove(lambda index: bool(_area_of_line(old_lines, index)))
    for area in AREAS:
        pam_files.drop_markers(service, area)
    if rules:
        service.insert("account", 0, render(rules))
    elif service.lines == old_lines:
        return fragments
    return [*fragments, pam_files.plan_file(host, service_name, service)]


def _cockpit_rules(host: Host, login_rules: Sequence[str], grants: Sequence[Grant]) -> List[AccountRule]:
    """Return the PAM rules of `login` and of the grants, in the order of the example at the top of this file.

    `login_rules` come from the policy key `login`: first those that refuse people, then those of its allow lists, which
    admit people. Grants go in between, so a grant overrides only the allow lists.
    """
    refusing: List[AccountRule] = []
    admitting: List[AccountRule] = []
    for text in login_rules:
        if admitting or _is_jump(text):  # the allow lists start at the first rule that skips others
            admitting.append(AccountRule(LOGIN_AREA, text))
        else:
            refusing.append(AccountRule(LOGIN_AREA, text))

    # Without allow lists, a grant has nothing to let anyone past.
    if admitting:
        admitting = _prepend_grant_rules(host, grants, admitting)
        _check_grant_rule_count(host, admitting)

    return [*refusing, *admitting]


def _check_grant_rule_count(host: Host, rules: Sequence[AccountRule]) -> None:
    """Raise PolicyError if the grants get more rules than their limit, and more than they have now."""
    count = _count_grant_rules(rules)
    if count > limits.GRANT_LOGIN_RULES and count > _count_grant_rules(
        installed_rules(host.current(), cockpit.SERVICE)
    ):
        raise PolicyError(
            f"grants: those with login would need {count} rules in Cockpit's PAM file, and the limit is"
            f" {limits.GRANT_LOGIN_RULES}. Revoke some, or name fewer groups in them."
        )


def _count_grant_rules(rules: Sequence[AccountRule]) -> int:
    return len([rule for rule in rules if rule.area == grant_state.AREA])


def _is_jump(rule_text: str) -> bool:
    """Return True if a rule of the key `login` skips other rules. Only those start with PAM's square brackets."""
    return rule_text.startswith("[")


def _prepend_grant_rules(host: Host, grants: Sequence[Grant], admitting: Sequence[AccountRule]) -> List[AccountRule]:
    """Return the allow lists' rules, with rules in front that let each grant's users and groups skip them.

    The list is built from its end, because each jump has to count all the rules that follow it.
    """
    rules = list(reversed(admitting))
    for grant in reversed(grants):
        for condition in reversed(_grant_conditions(host, grant)):
            skip_the_rest = f"[success={len(rules)} default=ignore]"
            if grant.end:
                # Anyone who does not match the first rule skips the second, which checks that the grant has not ended.
                texts = [
                    f"[success=ignore default=1] {condition}",
                    f"{skip_the_rest} {pam_conditions.is_before(grant.end)}",
                ]
            else:
                texts = [f"{skip_the_rest} {condition}"]
            rules += [AccountRule(grant_state.AREA, text) for text in reversed(texts)]
    return list(reversed(rules))


def _has_rules(host: Host, grant: Grant, installed_conditions: Set[str]) -> bool:
    """Return True if every condition of a grant's rules is among those that are installed."""
    if grant.end and pam_conditions.is_before(grant.end) not in installed_conditions:
        return False
    return installed_conditions.issuperset(_grant_conditions(host, grant))


def _grant_conditions(host: Host, grant: Grant) -> List[str]:
    """Return PAM module calls that together match a grant's users and groups, or none if it does not give login."""
    if not grant.login:
        return []
    # A directory's user is matched by id, because a directory accepts many spellings of one name.
    users = [names.resolve(host, name, is_group=False) for name in grant.users]
    local_names = [user.name for user in users if user.is_local]
    directory_uids = [user.id for user in users if not user.is_local and user.id is not None]
    conditions = pam_conditions.account_is_one_of(local_names, directory_uids)
    for name in grant.groups:
        conditions.append(pam_conditions.is_member(names.resolve(host, name, is_group=True).name))
    return conditions


def _area_of_line(lines: Sequence[pam.Line], index: int) -> str:
    """Return the feature that wrote the line at an index, or empty text if the line is not one of our account rules.

    Our marker comment above the line names the feature. The rules for the allow lists are recognised even without it.
    """
    line = lines[index]
    if line.module in MODULES:
        area = pam_files.marker_above(lines, index).get("area")
        if area in AREAS:
            return str(area)
    for rule in ALLOW_LIST_RULES:
        if line.text.split() == ["account", *rule.split()]:
            return LOGIN_AREA
    return ""
