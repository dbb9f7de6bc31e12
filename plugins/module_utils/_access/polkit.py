"""What polkit allows to whom. Our own rules are data; about anyone else's, the running polkit is asked."""

import os
import re
from typing import Dict, Iterator, List, NamedTuple, Optional, Sequence, Tuple

from .._formats import instances, polkit
from .._host import accounts, polkit_files
from .._host.accounts import Identity
from .._host.machine import Host
from .._host.polkit_files import LOCAL_AUTHORITY, MANAGE_UNITS

RULE_FOLDERS = (
    "/usr/share/polkit-1/rules.d",
    "/usr/local/share/polkit-1/rules.d",
    "/run/polkit-1/rules.d",
    polkit_files.RULES,
)
PLAIN_ADMIN_RULE = re.compile(r"addAdminRule\(\s*function\s*\([^)]*\)\s*\{\s*return\s*\[([^\]]*)\];?\s*\}\s*\)")
IDENTITY = re.compile(r"unix-(user|group):([^\"';\n]+)")
LITERAL = re.compile(r"\"([^\"\n]*)\"|'([^'\n]*)'|/([^/\n]+)/|\nAction=(.*)")
YES, NO, CHALLENGE = 0, 1, 2  # pkcheck's exit status
MOST_QUESTIONS = 3000


class Question(NamedTuple):
    action: str
    unit: str = ""
    verb: str = ""


class Permit(NamedTuple):
    via: str
    password: bool = False


class Polkit:
    def __init__(self, host: Host, today: "Optional[Polkit]" = None) -> None:
        self.host, self.today = host, today or self
        self.admins: List[str] = []  # users and %groups
        self.admins_via = ""
        self.grants: List[Tuple[str, polkit.Grant]] = []
        self.foreign: Dict[str, str] = {}  # by path, the text of the rules that others wrote
        self.locked: Dict[str, str] = {}  # the users who are refused everything, and by which file
        self.doubts: List[str] = []
        self._by_member: Dict[object, List[int]] = {}
        self._by_unit: Dict[Identity, Dict[Optional[str], List[Tuple[int, str, polkit.Grant]]]] = {}
        self._concerned: Dict[str, List[str]] = {}
        folders = RULE_FOLDERS if polkit_files.is_installed(host) else ()
        named = {os.path.basename(path): path for folder in folders for path in host.files_in(folder)}
        for name in sorted(name for name in named if name.endswith(".rules")):
            self._read_rules(named[name])
        self._read_local_authority()

    def grants_of(self, identity: Identity) -> List[Tuple[str, polkit.Grant]]:
        keys = [*identity.groups, *([] if identity.is_group else [(identity.name,)])]
        places = {place for key in keys for place in self._by_member.get(key, ()) if not self.refuses(identity)}
        return [self.grants[place] for place in sorted(places)]

    def refuses(self, identity: Identity) -> bool:
        return not identity.is_group and identity.name in self.locked

    def units_of(self, identity: Identity, known: Sequence[str]) -> Iterator[str]:
        """The units that a rule may let them manage."""
        for _path, grant in self.grants_of(identity):
            yield from map(instances.sample, grant["details"].get("unit", ()))
        yield from known if identity.uid and self.concerned(MANAGE_UNITS) else ()

    def admin_entry(self, identity: Identity) -> str:
        """The user or %group as which they are an administrator."""
        entries = (one for one in self.admins if accounts.is_member(self.host, identity, one[1:]) and one[0] == "%")
        is_named = not identity.is_group and any(accounts.user(self.host, one) == identity for one in self.admins)
        return "" if self.refuses(identity) else identity.name if is_named else next(entries, "")

    def permit(self, identity: Identity, question: Question) -> Optional[Permit]:
        ours, others = self._ours(identity, question), self.concerned(question.action)
        is_first = ours and not any(
            os.path.basename(path) < os.path.basename(ours.via) for path in others if ".rules" in path
        )
        if not identity.uid or not others or is_first or self.refuses(identity):
            return ours
        if self.today.refuses(identity):
            self.doubts.append(
                f"polkit cannot be asked what {' or '.join(others)} gives to a user who is locked today."
            )
            return ours
        live = self.today._ours(identity, question)
        if live and live != ours and not question.unit:
            return ours  # today's rule of ours answers first, so polkit cannot show what lies behind it
        status = self._asked(identity, question, without_ours=live != ours or not ours)
        if status == YES:
            return ours if ours and not ours.password else Permit(" or ".join(others))
        is_overruled = status == NO or (status == CHALLENGE and ours and ours == live and not ours.password)
        return None if is_overruled else ours

    def concerned(self, action: str) -> List[str]:
        """The files of others that may bear on an action."""
        if action not in self._concerned:
            self._concerned[action] = [path for path, text in self.foreign.items() if _may_concern(text, action)]
            for path in self._concerned[action]:
                if re.search("(?i)auth_self", self.foreign[path]):
                    self.doubts.append(f"{path} may let people take {action} with their own password.")
        return self._concerned[action]

    def _ours(self, identity: Identity, question: Question) -> Optional[Permit]:
        asked = {"unit": {question.unit, instances.template_of(question.unit)}, "verb": {question.verb}}
        if identity not in self._by_unit:  # or an admin's questions would each pass over all units
            self._by_unit[identity] = {}
            for place, (path, grant) in enumerate(self.grants_of(identity)):
                for unit in grant["details"].get("unit", [None]):
                    self._by_unit[identity].setdefault(unit, []).append((place, path, grant))
        fitting = {one[0]: one for unit in (None, *asked["unit"]) for one in self._by_unit[identity].get(unit, ())}
        for _place, path, grant in map(fitting.__getitem__, sorted(fitting)):
            if question.action in grant["actions"] and all(
                asked.get(key, set()).intersection(listed) for key, listed in grant["details"].items()
            ):
                return Permit(path, grant["result"] != "yes")
        return None

    def _asked(self, identity: Identity, question: Question, without_ours: bool) -> Optional[int]:
        """Units and verbs of which no rule shows a trace share one answer."""
        text = " ".join(self.foreign[path] for path in self.concerned(question.action))
        is_named = not without_ours or question.unit[:3] in text
        unit = question.unit if is_named else question.unit.rpartition(".")[2]
        key = (identity, question.action, unit, question.verb if "verb" in text else "", without_ours)
        answers: Dict[object, Optional[int]] = self.host.cached("polkit's answers", dict)
        if key not in answers:
            answers[key] = self._pkcheck(identity, question, without_ours) if len(answers) < MOST_QUESTIONS else None
        if answers[key] is None:
            self.doubts.append(f"polkit was not asked, or gave no answer, about {question.action} for some people.")
        return answers[key]

    def _pkcheck(self, identity: Identity, question: Question, without_ours: bool) -> Optional[int]:
        details = ["--detail", "unit", question.unit, "--detail", "verb", question.verb] if question.unit else []
        # Our rule passes over a transient unit, and so leaves the answer to the others.
        details += ["--detail", "polkit.message", "transient"] if question.unit and without_ours else []
        with self.host.idle_process(identity.uid or 0, identity.gid) as process:
            answer = self.host.run(["pkcheck", "--action-id", question.action, "--process", str(process), *details])
        return NO if "not registered" in answer.stderr else answer.status if answer.status <= CHALLENGE else None

    def _read_rules(self, path: str) -> None:
        if not self.host.followed(path).mode & 0o044 and not self.host.followed(path).uid:  # polkit is not root
            return
        grants = polkit.parse(path, self.host.text(path))
        for grant in (grant for grant in grants if not 0 < grant.get("until", 0) <= self.host.now()):
            groups = (key for name in grant["groups"] for key in accounts.groups_called(self.host, name, exactly=True))
            for key in [*groups, *((name,) for name in grant["users"])]:
                self._by_member.setdefault(key, []).append(len(self.grants))
            self.grants.append((path, grant))
        code = (
            ""
            if grants or self._read_lock(path)
            else re.sub(r"(?s)/\*.*?\*/|(?<![:\"'])//[^\n]*", "", self.host.text(path))
        )
        plain = PLAIN_ADMIN_RULE.findall(code)
        if plain and not self.admins:  # the first answer stands
            self._take_admins(path, plain[0])
        elif code.count("addAdminRule") > len(plain) and "pkla-admin-identities" not in code:
            self.doubts.append(f"{path} decides by hand who is polkit's administrator.")
        if "addRule" in code and "pkla-check-authorization" not in code:
            self.foreign[path] = code

    def _read_local_authority(self) -> None:
        for path in self.host.files_in(LOCAL_AUTHORITY + ".conf.d"):  # the last one stands
            for identities in re.findall(r"(?m)^AdminIdentities=(.*)$", self.host.text(path)):
                self._take_admins(path, identities)
        for top in ("/var/lib/polkit-1/localauthority", LOCAL_AUTHORITY):
            folders = dict.fromkeys([*self.host.entries(top), os.path.dirname(polkit_files.LOCK_ENTRY)])  # if planned
            paths = (path for folder in folders for path in self.host.files_in(folder))
            self.foreign.update(
                (path, self.host.text(path)) for path in paths if path.endswith(".pkla") and not self._read_lock(path)
            )

    def _read_lock(self, path: str) -> bool:
        users = polkit.parse_lock(path, self.host.text(path))
        self.locked.update(dict.fromkeys(users, path))
        return bool(users)

    def _take_admins(self, path: str, text: str) -> None:
        self.admins = ["%" * (kind == "group") + name for kind, name in IDENTITY.findall(text)]
        self.admins_via = path


def _may_concern(text: str, action: str) -> bool:
    if any("action.id" not in rule or re.search(r"action\.id\s*!=", rule) for rule in text.split("addRule")[1:]):
        return True
    literals = " ".join("".join(found) for found in LITERAL.findall(text)).replace("\\", "")
    return "Action=*" in text or any(word in action for word in re.findall(r"[\w.-]{6,}", literals))
