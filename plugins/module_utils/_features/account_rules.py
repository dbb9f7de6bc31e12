# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Write our rules at the top of a PAM service's account stack.

Every login through Cockpit's PAM service runs that stack, Kerberos and certificate logins too. The login feature, the
locks and the grants all have rules there. Their order matters, so this file writes them together. A shortened example:

    1  requisite                   user != mallory          a lock
    2  requisite                   not in the deny list     a refusing rule of login
    3  [success=ignore default=1]  user = kim               a grant: anyone but kim skips rule 4
    4  [success=2 default=ignore]  the grant has not ended  kim skips rules 5 and 6
    5  [success=1 default=ignore]  in the allowed users     an admitting rule of login: they skip rule 6
    6  requisite                   in an allowed group      an admitting rule of login: the rest are refused

A `requisite` rule that fails refuses the login at once. A number in brackets is a jump: PAM skips that many rules. No
jump goes further than the end of our rules, so the host's own rules still apply to everyone.
"""

from typing import List, NamedTuple, Sequence

from .._base.plan import File
from .._catalog import managed_files
from .._formats import marker, pam, pam_conditions
from .._host import cockpit, names, nethserver, pam_files
from .._host.view import Host
from .grants import state as grant_state
from .locked_users import state as lock_state

LOGIN_AREA = "login"
AREAS = (LOGIN_AREA, lock_state.AREA, grant_state.AREA)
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


def plan_cockpit_stack(host: Host, where: str, login_rules: Sequence[str]) -> List[File]:
    """Return the files that put `login_rules`, and the stored locks' and grants' rules, in Cockpit's PAM service.

    `login_rules` come from the policy key `login`: first the rules that refuse people, then those of its allow lists.
    The first allow-list rule must be a jump, such as "[success=1 ...]", because that is how the two parts are told
    apart. On NethServer the result includes a template fragment with the same rules.
    """
    if login_rules:
        pam_files.require(host, where, cockpit.SERVICE)
    rules = _cockpit_rules(host, login_rules)
    fragments = nethserver.fragment(host, f"{pam_files.ETC}/cockpit", FRAGMENT_POSITION, _render(rules))
    return [*fragments, *replace_rules(host, cockpit.SERVICE, rules)]


def refresh_cockpit_stack(host: Host) -> List[File]:
    """Return the files that bring Cockpit's PAM rules in line with the stored user locks and grants.

    The login feature's rules stay as they are. If no lock or grant has or needs a rule, no file is returned.
    """
    service = pam_files.load(host, cockpit.SERVICE)
    installed_rules = []
    if service:
        installed_rules = _read_our_rules(service.lines)
    login_rules = [rule.text for rule in installed_rules if rule.area == LOGIN_AREA]
    wanted_rules = _cockpit_rules(host, login_rules)
    if all(rule.area == LOGIN_AREA for rule in [*installed_rules, *wanted_rules]):
        return []
    return plan_cockpit_stack(host, LOGIN_AREA, login_rules)


def replace_rules(host: Host, service_name: str, rules: Sequence[AccountRule]) -> List[File]:
    """Return a service's file with these rules in place of all the account rules that we had there.

    No file is returned if the service does not exist, or if there is nothing to add and nothing to remove.
    """
    service = pam_files.load(host, service_name)
    if service is None:
        return []
    old_lines = list(service.lines)
    service.remove(lambda index: bool(_area_of_line(old_lines, index)))
    for area in AREAS:
        pam_files.drop_markers(service, area)
    if rules:
        service.insert("account", 0, _render(rules))
    elif service.lines == old_lines:
        return []
    return [pam_files.plan_file(host, service_name, service)]


def user_condition(user: names.ResolvedName, *, negated: bool = False) -> str:
    """Return a PAM module call that succeeds only for this user, or with `negated` for everyone else.

    A directory's user is matched by id, because a directory accepts many spellings of one name.
    """
    if user.is_local:
        return pam_conditions.is_user(user.name, None, negated)
    return pam_conditions.is_user(user.name, user.id, negated)


def _cockpit_rules(host: Host, login_rules: Sequence[str]) -> List[AccountRule]:
    """Return all our PAM rules for Cockpit, in the order of the example at the top of this file.

    `login_rules` come from the policy key `login`: first those that refuse people, then those of its allow lists, which
    admit people. Locks go before them all. Grants go in between, so a grant overrides only the allow lists.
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
        admitting = _prepend_grant_rules(host, admitting)

    locks = []
    for user in lock_state.locked_users(host):
        locks.append(AccountRule(lock_state.AREA, f"requisite    {user_condition(user, negated=True)}"))
    return [*locks, *refusing, *admitting]


def _is_jump(rule_text: str) -> bool:
    """Return True if a rule of the key `login` skips other rules. Only those start with PAM's square brackets."""
    return rule_text.startswith("[")


def _prepend_grant_rules(host: Host, admitting: Sequence[AccountRule]) -> List[AccountRule]:
    """Return the allow lists' rules, with rules in front that let each grant's users and groups skip them.

    The list is built from its end, because each jump has to count all the rules that follow it.
    """
    rules = list(admitting)
    grants = list(grant_state.stored(host).values())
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
            rules = [AccountRule(grant_state.AREA, text) for text in texts] + rules
    return rules


def _grant_conditions(host: Host, grant: grant_state.Grant) -> List[str]:
    """Return a PAM module call that matches each user and group of a grant, or none if it does not give login."""
    if not grant.login:
        return []
    conditions = []
    for name in grant.users:
        conditions.append(user_condition(names.resolve(host, name, is_group=False)))
    for name in grant.groups:
        conditions.append(pam_conditions.is_member(names.resolve(host, name, is_group=True).name))
    return conditions


def _render(rules: Sequence[AccountRule]) -> str:
    """Return the rules as lines of a PAM file, each below a marker comment that names its feature."""
    return "".join(f"{marker.line(rule.area)}\naccount    {rule.text}\n" for rule in rules)


def _read_our_rules(lines: Sequence[pam.Line]) -> List[AccountRule]:
    """Return the account rules that we wrote among the lines of a PAM file."""
    rules = []
    for index, line in enumerate(lines):
        area = _area_of_line(lines, index)
        if area:
            _kind, text = line.text.split(None, 1)
            rules.append(AccountRule(area, text))
    return rules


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
