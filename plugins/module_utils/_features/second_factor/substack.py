# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Write and read our PAM service, which decides who is asked for a code and which secret checks it.

Here is that service, shortened, for `users: [kim]`, `groups: [admins]` and a secret for kim, whose user id is 1001.
A number is a jump: PAM skips that many rules.

       if it holds  if not
    1  3            go on   user = kim              kim goes on at rule 5
    2  2            go on   uid eq 1001             and so does kim's account under any other name
    3  1            go on   user ingroup admins     and so do the group's members
    4  3                    pam_permit.so           everyone else skips to the end, and needs no code
    5  go on        1       uid eq 1001             anyone but kim skips rule 6
    6  1            refuse  ask, by kim's secret    the right code skips to the end
    7  go on        refuse  ask, with no secret     whoever needs a code and has no secret is refused

With many secrets, rules such as `uid < 1500` halve the candidates first, so that a login runs only a few rules.
The service can only refuse. People leave it by a jump, because a success of its own could stand in for the password,
and because PAM lists each rule that succeeds in an audit record of limited length.
"""

from typing import Dict, List, Mapping, NamedTuple, Sequence, Tuple

from ..._base.errors import PolicyError
from ..._catalog.managed_files import SECOND_FACTOR_STACK
from ..._formats import pam, pam_conditions
from ..._host.view import Host
from . import secret_file
from .state import MODULE

MOST_SECRETS_IN_A_ROW = 8  # more are halved first
RULES_PER_SECRET = 2


class Substack(NamedTuple):
    """What our PAM service does."""

    # Who is asked for a code.
    user_names: Sequence[str] = ()
    uids: Sequence[int] = ()
    group_names: Sequence[str] = ()
    # The path of the secret that checks the code. Names are tried first, and tell apart accounts that share an id.
    secret_by_name: Mapping[str, str] = {}
    secret_by_uid: Mapping[int, str] = {}


def render(substack: Substack) -> str:
    """Return the rules of the service."""
    conditions = pam_conditions.account_is_one_of(substack.user_names, substack.uids)
    # One rule for each group, because Linux-PAM before 1.4 takes a list of groups for one name.
    conditions += [pam_conditions.is_member(group) for group in substack.group_names]
    asking_rules = _asking_rules(substack)

    # Whoever meets a condition skips the later conditions and the pam_permit rule.
    rules = []
    for index, condition in enumerate(conditions):
        rules.append(_test(condition, skip_if_true=len(conditions) - index))
    rules.append(f"[default={len(asking_rules)}] pam_permit.so")
    return "".join(f"auth    {rule}\n" for rule in [*rules, *asking_rules])


def read(host: Host) -> Substack:
    """Return what the host's service does, whichever release wrote it.

    The result is empty if there is no service, or if it cannot be parsed, so that a run can still replace it.
    """
    try:
        lines = pam.parse(SECOND_FACTOR_STACK, host.text(SECOND_FACTOR_STACK))
    except PolicyError:
        return Substack()

    user_names: List[str] = []
    uids: List[int] = []
    group_names: List[str] = []
    secret_by_name: Dict[str, str] = {}
    secret_by_uid: Dict[int, str] = {}

    is_past_conditions = False
    tested = pam_conditions.Tested()
    for line in lines:
        if line.module == "pam_permit.so":
            is_past_conditions = True
        elif line.module == MODULE:
            path = line.options.get("secret", "")
            secret_by_name.update(dict.fromkeys(tested.user_names, path))
            secret_by_uid.update(dict.fromkeys(tested.uids, path))
        tested = pam_conditions.tested_by(line)
        if not is_past_conditions:
            user_names += tested.user_names
            uids += tested.uids
            group_names += tested.group_names
    return Substack(user_names, uids, group_names, secret_by_name, secret_by_uid)


def _asking_rules(substack: Substack) -> List[str]:
    """Return the rules that find a person's secret and ask for the code. They are built from the end."""
    rules = _search_rules(sorted(substack.secret_by_uid.items()), rules_after=0)
    rules.append(f"[success=ignore default=die] {_ask_for_code(secret_file.NO_SECRET)}")
    for name, path in sorted(substack.secret_by_name.items(), reverse=True):
        (condition,) = pam_conditions.account_is_one_of([name], [])
        rules[:0] = [_test(condition, skip_if_false=1), f"[success={len(rules)} default=die] {_ask_for_code(path)}"]
    return rules


def _search_rules(secrets: Sequence[Tuple[int, str]], rules_after: int) -> List[str]:
    """Return the rules that find a user id among the sorted `secrets`, and ask for a code by that secret's path.

    `rules_after` is the number of rules between these and the service's last one, where anyone who is not found lands.
    """
    if len(secrets) > MOST_SECRETS_IN_A_ROW:
        middle = len(secrets) // 2
        upper_rules = _search_rules(secrets[middle:], rules_after)
        lower_rules = _search_rules(secrets[:middle], rules_after + len(upper_rules))
        lowest_upper_uid, _path = secrets[middle]
        split = _test(pam_conditions.uid_is_below(lowest_upper_uid), skip_if_false=len(lower_rules))
        return [split, *lower_rules, *upper_rules]

    rules = []
    for position, (uid, path) in enumerate(secrets, 1):
        rules_to_last = RULES_PER_SECRET * (len(secrets) - position) + rules_after
        skip_if_false = 1
        if position == len(secrets):
            skip_if_false += rules_after
        (condition,) = pam_conditions.account_is_one_of([], [uid])
        rules.append(_test(condition, skip_if_false=skip_if_false))
        rules.append(f"[success={rules_to_last + 1} default=die] {_ask_for_code(path)}")
    return rules


def _test(condition: str, skip_if_true: int = 0, skip_if_false: int = 0) -> str:
    """Return a rule that jumps by a condition. It refuses the login if the account cannot be looked up."""
    if_true = skip_if_true or "ignore"
    if_false = skip_if_false or "ignore"
    return f"[success={if_true} auth_err={if_false} default=die] {condition}"


def _ask_for_code(secret_path: str) -> str:
    """Return the PAM module call that asks for a code and checks it against the secret in a file."""
    return f"{MODULE} secret={secret_path} user=root noskewadj"
