# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Work out what polkit allows to whom.

The rules that this collection writes are read back as data. Other rules are JavaScript or .pkla files that cannot be
evaluated here, so the running polkit is asked about them with pkcheck.
"""

import enum
import os
import re
from typing import Dict, Hashable, Iterator, List, NamedTuple, Optional, Sequence, Set, Tuple

from .._base.cache import cached
from .._catalog import managed_files
from .._formats import instances, polkit
from .._host import accounts, polkit_files
from .._host.accounts import Identity
from .._host.polkit_files import LOCAL_AUTHORITY, MANAGE_UNITS
from .._host.view import Host, cached_fact

# A file in a later folder hides one of the same name in an earlier folder.
RULE_FOLDERS = (
    "/usr/share/polkit-1/rules.d",
    "/usr/local/share/polkit-1/rules.d",
    "/run/polkit-1/rules.d",
    polkit_files.RULES,
)
PKLA_FOLDERS = ("/var/lib/polkit-1/localauthority", LOCAL_AUTHORITY)
READABLE_BY_GROUP_OR_OTHERS = 0o044
MOST_QUESTIONS = 3000  # to pkcheck, in one run
UNIT_PREFIX_LENGTH = 3  # a rule that holds this much of the start of a unit's name may be about that unit

# A JavaScript comment. Two slashes after a colon or a quote are taken for part of a string, such as a URL.
COMMENT = re.compile(r"(?s)/\*.*?\*/|(?<![:\"'])//[^\n]*")
# `addAdminRule(function (...) { return [LIST]; })`, which only returns a fixed list. The group is the list.
PLAIN_ADMIN_RULE = re.compile(r"addAdminRule\(\s*function\s*\([^)]*\)\s*\{\s*return\s*\[([^\]]*)\];?\s*\}\s*\)")
USER_OR_GROUP = re.compile(r"unix-(user|group):([^\"';\n]+)")
# Where a rule can name an action: a string in either kind of quotes, a /regular expression/, or a .pkla file's Action.
LITERAL = re.compile(r"\"([^\"\n]*)\"|'([^'\n]*)'|/([^/\n]+)/|\nAction=(.*)")
PART_OF_ACTION_ID = re.compile(r"[\w.-]{6,}")  # anything shorter would be found in unrelated ids


class Question(NamedTuple):
    """An action about which polkit is asked. Managing systemd's units also takes a unit and a verb."""

    action: str
    unit: str = ""
    verb: str = ""


class Permit(NamedTuple):
    """polkit's consent to an action."""

    via: str  # the file that gives it, or several joined by "or"
    password: bool = False  # the person has to give their own password


class Reply(enum.Enum):
    """What pkcheck answers."""

    YES = enum.auto()
    NO = enum.auto()
    NEEDS_PASSWORD = enum.auto()
    UNKNOWN = enum.auto()  # it failed, or was not asked


REPLY_BY_EXIT_STATUS = {0: Reply.YES, 1: Reply.NO, 2: Reply.NEEDS_PASSWORD}


class Polkit:
    """polkit's rules on one view of a host. A "grant" is one of our own rules, and "foreign" rules are all others."""

    def __init__(self, host: Host, current: "Optional[Polkit]" = None) -> None:
        """Read polkit's files. For a planned view, `current` has the rules that the running polkit follows now."""
        self.host = host
        self._current = current or self
        self.admins: List[str] = []  # the users and %groups that polkit takes for administrators
        self.admins_via = ""  # the file that says so
        self.grants: List[Tuple[str, polkit.PolkitRule]] = []  # in polkit's order, each after its file
        self.foreign_rules: Dict[str, str] = {}  # by path, the text of each file of foreign rules
        self.uncertainties: List[str] = []  # what could not be found out; it grows as questions are asked
        self._locked_names: Set[str] = set()
        self._locked_uids: Set[int] = set()
        # These hold positions in `grants`.
        self._grants_by_user: Dict[str, List[int]] = {}
        self._grants_by_group: Dict[accounts.GroupKey, List[int]] = {}
        for path in _rules_files(host):
            self._read_rules_file(path)
        self._read_local_authority()

    def grants_of(self, identity: Identity) -> List[Tuple[str, polkit.PolkitRule]]:
        """Return (path, rule) for our rules that name the person or one of their groups. A locked user has none."""
        return [self.grants[position] for position in self._grant_positions(identity)]

    def is_locked(self, identity: Identity) -> bool:
        """Return True if our lock makes polkit refuse the user everything."""
        return not identity.is_group and (identity.name in self._locked_names or identity.uid in self._locked_uids)

    def candidate_units(self, identity: Identity, other_units: Sequence[str]) -> Iterator[str]:
        """Yield the systemd units that a rule may let the person manage.

        They are the units in our own rules for the person, with a sample instance for a template. If someone else's
        rule may be about units, `other_units` are added, but only for an existing user other than root.
        """
        for _path, grant in self.grants_of(identity):
            for unit in grant["details"].get("unit", ()):
                yield instances.with_sample_instance(unit)
        if identity.uid and self.foreign_files_about(MANAGE_UNITS):
            yield from other_units

    def admin_entry(self, identity: Identity) -> str:
        """Return the user name or the %group that makes the person a polkit administrator, or "" if none does."""
        if self.is_locked(identity):
            return ""
        if not identity.is_group and any(accounts.user(self.host, admin) == identity for admin in self.admins):
            return identity.name
        for admin in self.admins:
            if admin.startswith("%") and accounts.is_member(self.host, identity, admin[1:]):
                return admin
        return ""

    def permit(self, identity: Identity, question: Question) -> Optional[Permit]:
        """Return how a rule, ours or foreign, lets the person take an action, or None if no rule does.

        Our own rules give the answer, unless a rule that others wrote (a foreign one) may be about the action, and ours
        allow nothing or come later. Then the running polkit is asked, which is possible only for a real user other than
        root.
        """
        our_permit = self._permit_by_our_rules(identity, question)
        foreign_files = self.foreign_files_about(question.action)
        if not identity.uid or not foreign_files or self.is_locked(identity):
            return our_permit
        if our_permit and not _any_runs_before(foreign_files, our_permit.via):
            return our_permit
        if self._current.is_locked(identity):
            self.uncertainties.append(
                f"polkit cannot be asked what {' or '.join(foreign_files)} allows to a user who is currently locked."
            )
            return our_permit
        return self._permit_by_asking(identity, question, our_permit)

    @cached
    def foreign_files_about(self, action: str) -> List[str]:
        """Return the files of rules that others wrote and that may be about a polkit action.

        An uncertainty is noted for each that may ask for the user's own password, since pkcheck does not show whose
        password is wanted.
        """
        paths = [path for path, text in self.foreign_rules.items() if _may_be_about(text, action)]
        for path in paths:
            if re.search("auth_self", self.foreign_rules[path], re.IGNORECASE):
                self.uncertainties.append(f"{path} may let people take {action} with their own password.")
        return paths

    # Our own rules

    def _grant_positions(self, identity: Identity) -> List[int]:
        """Return the sorted positions in `self.grants` of our rules for the person. A locked user has none."""
        if self.is_locked(identity):
            return []
        positions: Set[int] = set()
        for group in identity.groups:
            positions.update(self._grants_by_group.get(group, ()))
        if not identity.is_group:
            positions.update(self._grants_by_user.get(identity.name, ()))
        return sorted(positions)

    @cached
    def _grant_index(self, identity: Identity) -> Dict[Tuple[str, Optional[str]], List[int]]:
        """Index the person's grants by action and unit, with None as the unit for those that name none.

        Without this, each question would pass over all the person's grants.
        """
        index: Dict[Tuple[str, Optional[str]], List[int]] = {}
        for position in self._grant_positions(identity):
            _path, grant = self.grants[position]
            for action in grant["actions"]:
                for unit in grant["details"].get("unit", [None]):
                    index.setdefault((action, unit), []).append(position)
        return index

    def _permit_by_our_rules(self, identity: Identity, question: Question) -> Optional[Permit]:
        """Return the permit from the first of our own rules that fits the person and the question, or None."""
        unit_names = {question.unit, instances.template_of(question.unit)}
        index = self._grant_index(identity)
        candidates = set(index.get((question.action, None), ()))
        for unit in unit_names:
            candidates.update(index.get((question.action, unit), ()))
        asked_details = {"unit": unit_names, "verb": {question.verb}}
        for position in sorted(candidates):
            path, grant = self.grants[position]
            if _has_details(grant, asked_details):
                return Permit(path, password=grant["result"] != "yes")
        return None

    # Asking the running polkit

    def _permit_by_asking(
        self, identity: Identity, question: Question, our_permit: Optional[Permit]
    ) -> Optional[Permit]:
        """Combine what our rules allow in this view with what the running polkit says, foreign rules included.

        `our_permit` is what our rules allow in this view, which may be only planned. It stands if polkit gives no
        answer. Return None if the action is not allowed.
        """
        current_permit = self._current._permit_by_our_rules(identity, question)
        is_ours_in_force = our_permit is not None and our_permit == current_permit
        if current_permit and not is_ours_in_force and not question.unit:
            # Our current rule would answer first, and only a question about a unit can get past it.
            return our_permit

        reply = self._ask(identity, question, skip_our_rules=not is_ours_in_force)
        is_ours_passwordless = our_permit is not None and not our_permit.password
        # A plain yes that our own rule does not explain must come from a foreign rule.
        if reply is Reply.YES and not is_ours_passwordless:
            return Permit(" or ".join(self.foreign_files_about(question.action)))
        if reply is Reply.NO:
            return None
        if reply is Reply.NEEDS_PASSWORD and is_ours_in_force and is_ours_passwordless:
            return None  # a foreign rule answered before ours
        return our_permit

    def _ask(self, identity: Identity, question: Question, *, skip_our_rules: bool) -> Reply:
        """Return pkcheck's reply, and note an uncertainty if there is none.

        To save calls, questions that the foreign rules cannot tell apart share one reply: questions that differ only in
        a verb that no rule looks at and, with `skip_our_rules`, questions about units of one type whose names do not
        appear in the rules.
        """
        foreign_text = " ".join(self.foreign_rules[path] for path in self.foreign_files_about(question.action))
        unit = question.unit
        if skip_our_rules and unit[:UNIT_PREFIX_LENGTH] not in foreign_text:
            # Keep only the type, such as "service".
            unit = unit.rpartition(".")[2]
        verb = question.verb if "verb" in foreign_text else ""
        equivalent_question = (identity, question.action, unit, verb, skip_our_rules)

        replies = _replies_of_run(self.host)
        if equivalent_question not in replies:
            reply = Reply.UNKNOWN
            if len(replies) < MOST_QUESTIONS:
                reply = _run_pkcheck(self.host, identity, question, skip_our_rules=skip_our_rules)
            replies[equivalent_question] = reply
        if replies[equivalent_question] is Reply.UNKNOWN:
            self.uncertainties.append(
                f"polkit was not asked, or gave no answer, about {question.action} for some people."
            )
        return replies[equivalent_question]

    # Reading the files

    def _read_rules_file(self, path: str) -> None:
        """Take in a .rules file, which holds our grants, our lock, or foreign JavaScript."""
        file = self.host.target_file(path)
        if not file.uid and not file.mode & READABLE_BY_GROUP_OR_OTHERS:
            return  # only root can read it, and polkit does not run as root
        text = self.host.text(path)
        grants = _parse_our_rules(self.host, path, text)
        for grant in grants:
            has_expired = 0 < grant.get("until", 0) <= self.host.now()
            if not has_expired:
                self._add_grant(path, grant)
        if not grants and not self._read_lock(path):
            self._read_foreign_rules(path, COMMENT.sub("", text))

    def _add_grant(self, path: str, grant: polkit.PolkitRule) -> None:
        """Append one of our own rules to `self.grants`, and index it by the groups and users that it names."""
        position = len(self.grants)
        self.grants.append((path, grant))
        for name in grant["groups"]:
            for group in accounts.groups_with_name(self.host, name, exactly=True):
                self._grants_by_group.setdefault(group, []).append(position)
        for name in grant["users"]:
            self._grants_by_user.setdefault(name, []).append(position)

    def _read_foreign_rules(self, path: str, code: str) -> None:
        """Take the administrators from someone else's JavaScript, and keep the code if it has rules for actions.

        Code that only hands over to the pkla-* programs is passed over, since their files are read separately.
        """
        admin_lists = PLAIN_ADMIN_RULE.findall(code)
        if admin_lists and not self.admins:  # polkit uses the first rule that answers
            self._set_admins(path, admin_lists[0])
        elif code.count("addAdminRule") > len(admin_lists) and "pkla-admin-identities" not in code:
            self.uncertainties.append(
                f"{path} chooses polkit's administrators with custom code, which was not evaluated."
            )
        if "addRule" in code and "pkla-check-authorization" not in code:
            self.foreign_rules[path] = code

    def _read_local_authority(self) -> None:
        """Take in the files of polkit's older "local authority": its administrators, and its .pkla rules."""
        for path in self.host.files_in(LOCAL_AUTHORITY + ".conf.d"):  # the last setting wins
            for identities in re.findall(r"(?m)^AdminIdentities=(.*)$", self.host.text(path)):
                self._set_admins(path, identities)
        for path in _pkla_files(self.host):
            if not self._read_lock(path):
                self.foreign_rules[path] = self.host.text(path)

    def _read_lock(self, path: str) -> bool:
        """If the file is our rule that refuses locked users everything, note those users and return True."""
        lock = polkit.parse_lock(path, self.host.text(path))
        if lock is None:
            return False
        self._locked_names.update(lock.names)
        self._locked_uids.update(lock.uids)
        return True

    def _set_admins(self, path: str, identities: str) -> None:
        """Replace the administrators by those in a text such as `unix-user:ann;unix-group:wheel`."""
        self.admins_via = path
        self.admins = []
        for kind, name in USER_OR_GROUP.findall(identities):
            if kind == "group":
                self.admins.append("%" + name)
            else:
                self.admins.append(name)


def _rules_files(host: Host) -> List[str]:
    """Return the .rules files in the order in which polkit runs them: by file name, whatever the folder."""
    if not polkit_files.is_installed(host):
        return []
    path_by_name = {}
    for folder in RULE_FOLDERS:
        for path in host.files_in(folder):
            path_by_name[os.path.basename(path)] = path
    return [path_by_name[name] for name in sorted(path_by_name) if name.endswith(".rules")]


def _pkla_files(host: Host) -> Iterator[str]:
    """Yield the .pkla files. The folder of our lock is always searched, since it may exist only in the plan."""
    lock_folder = os.path.dirname(managed_files.POLKIT_LOCK_PKLA)
    for top_folder in PKLA_FOLDERS:
        for folder in dict.fromkeys([*host.disk.entries(top_folder), lock_folder]):
            for path in host.files_in(folder):
                if path.endswith(".pkla"):
                    yield path


def _any_runs_before(paths: Sequence[str], our_path: str) -> bool:
    """Return True if polkit runs any .rules file among the paths before our file."""
    our_name = os.path.basename(our_path)
    return any(".rules" in path and os.path.basename(path) < our_name for path in paths)


def _has_details(grant: polkit.PolkitRule, asked_details: Dict[str, Set[str]]) -> bool:
    """Return True if our rule lists one of the asked values for each detail (unit or verb) that it restricts."""
    for detail, allowed_values in grant["details"].items():
        if detail not in asked_details or asked_details[detail].isdisjoint(allowed_values):
            return False
    return True


def _may_be_about(text: str, action: str) -> bool:
    """Guess from its text whether a .rules or .pkla file may be about a polkit action. It errs towards True."""
    _before_first_rule, *rules = text.split("addRule")
    for rule in rules:
        if "action.id" not in rule or re.search(r"action\.id\s*!=", rule):
            return True  # the rule does not pick its actions by name
    if "Action=*" in text:
        return True
    # Look for a piece of the action's id in the file's strings and regular expressions, without their backslashes.
    literals = " ".join("".join(groups) for groups in LITERAL.findall(text)).replace("\\", "")
    return any(part in action for part in PART_OF_ACTION_ID.findall(literals))


@cached_fact
def _parse_our_rules(_host: Host, path: str, text: str) -> Sequence[polkit.PolkitRule]:
    """Return the rules of a file that we wrote. Views in which the file is the same share the result."""
    return polkit.parse(path, text)


@cached_fact
def _replies_of_run(_host: Host) -> Dict[Hashable, Reply]:
    """Return the table of pkcheck's replies so far. All views fill the same one, and its size is limited."""
    return {}


def _run_pkcheck(host: Host, identity: Identity, question: Question, *, skip_our_rules: bool) -> Reply:
    """Ask the running polkit, with pkcheck, whether a process of the user may take the action.

    `skip_our_rules` leaves the answer to the rules that others wrote. It works only for a question about a unit.
    """
    details = []
    if question.unit:
        details += ["--detail", "unit", question.unit, "--detail", "verb", question.verb]
        if skip_our_rules:
            # Our rules pass over a transient unit, and so leave the answer to the foreign ones.
            details += ["--detail", "polkit.message", "transient"]
    with host.idle_process(identity.uid or 0, identity.gid) as process_id:
        output = host.run(["pkcheck", "--action-id", question.action, "--process", str(process_id), *details])
    if "not registered" in output.stderr:
        return Reply.NO
    return REPLY_BY_EXIT_STATUS.get(output.status, Reply.UNKNOWN)
