"""Put the questions of `expect` to the access model."""

from typing import List, Optional, Sequence

from ..._access import root
from ..._access.model import Access
from ..._access.person import Grant, Person
from ..._access.routes import unit_action
from ..._access.sudo.rulebook import line
from ..._base import values
from ..._base.errors import Refusal, did_you_mean
from ..._base.paths import TASK_ENTRIES
from ..._formats.sudoers_writer import Command
from ..._host import accounts, names, tasks
from ..._host.accounts import Identity
from ..._host.sudo import catalog, program
from ..._programs import cockpit_task
from . import editing, requests

NOT_INSTALLED = "whose program is not installed"


class Examination:
    def __init__(self, access: Access) -> None:
        self.access, self.host = access, access.host
        self.skipped = requests.skipped_aliases(self.host)
        self.misses: List[str] = []
        self.doubts: List[str] = []

    def ask(
        self,
        where: str,
        user: str,
        can: Sequence[str],
        cannot: Sequence[str],
        has_root: Optional[bool],
        can_login: Optional[bool],
    ) -> None:
        person = self.access.person(user)
        if person.identity.uid is None:
            cure = f"is no account on this host, so nothing can be asked. {names.cure_for_unknown(self.host)}"
            self.misses.append(str(values.refused(values.origin(user), user, cure)))
            return
        misses = [*person.doubts] if can or cannot or has_root is not None else []
        for wanted, subjects in ((True, can), (False, cannot)):
            for subject in (one for one in subjects if catalog.alias_of(one) not in self.skipped):
                judge = self._refused if wanted else self._allowed
                commands = self._commands(subject)
                commands += self._as_installed(commands[0]) if subject.startswith("/") and not wanted else []
                found = next(filter(None, (judge(person, subject, one) for one in commands)), "")
                found = "the task refuses these values" if wanted and not commands else found
                should = "should" if wanted else "should not"
                misses += [f"{user} {should} be able to use {subject!r}, but {found}"] if found else []
        if cannot and not misses and person.has_root:
            self.doubts.append(f"{user} has a way to root, by {person.root_paths[0].via}, and so can do anything.")
        misses += self._of_root(person, has_root) if has_root is not None else []
        misses += self._of_login(person, can_login) if can_login is not None else []
        self.misses += [f"{miss.rstrip('.')} ({where})." for miss in misses]
        self.doubts += self.access.polkit.doubts if cannot or has_root is False else []

    def verdict(self) -> List[str]:
        """Warnings, if all is as expected."""
        if self.misses:
            lines = "\n".join(f"expect: {miss}" for miss in self.misses)
            raise Refusal(f"{lines} Correct the policy, the group's members or the expectation.")
        return [f"expect holds as far as can be told: {doubt}" for doubt in self.doubts]

    def _refused(self, person: Person, subject: str, command: Command) -> str:
        """An application counts only through sudo, which its logs and the tasks page need."""
        program.installed(self.host)
        sudo, pattern, target = self.access.sudos[0], line(command.words), self._target(command)
        way, action = person.checked_way(sudo, command.words, target), unit_action(pattern)
        if action and subject.startswith("/") and (way is None or way.blocked_by):
            way = person.way_to_unit(*action) or way
        shown, entry = tasks.described(self.host, command), tasks.entries(self.host).get(command.words[0])
        if command.words[0] == "sudoedit":
            lack = (
                editing.obstacle(self.host, command.words[-1])
                and f"as {editing.obstacle(self.host, command.words[-1])}"
            )
        else:
            lack = "" if self.host.is_program(entry["command"][0] if entry else command.words[0]) else NOT_INSTALLED
        if lack or target.uid is None:
            return f"sudo refuses {shown}, {lack or 'whose user does not exist'}"
        if way is None or way.blocked_by:
            return f"sudo refuses {shown}" + (f": {way.blocked_by}" if way else "")
        is_held = way.rule and person.is_on("noexec", Grant(pattern, way.rule, way.rule, sudo, target))
        is_script = entry or (command.words[0] != "sudoedit" and self.host.head(command.words[0]).startswith(b"#!"))
        return f"{shown} is a script, and noexec keeps it from starting any program" if is_held and is_script else ""

    def _allowed(self, person: Person, _subject: str, command: Command) -> str:
        action = unit_action(line(command.words))
        each = [unit_action(line([*command.words[:2], word])) for word in command.words[2:]]  # of several units
        permits = [one and person.way_to_unit(*one) for one in each]
        ways = [
            permits[0] if permits and all(permits) else None,
            *(person.checked_way(sudo, command.words, self._target(command)) for sudo in self.access.sudos),
            action and person.way_to_unit(*action),
            person.way_as_admin() if action or self.host.which("pkexec") else None,
        ]
        way = next((way for way in ways if way and not way.blocked_by), None)
        if way is None:
            return ""
        is_task = (
            way.rule and way.rule.command.startswith(TASK_ENTRIES) and not command.words[0].startswith(TASK_ENTRIES)
        )
        door = cockpit_task.NAME if is_task else "sudo" if way.rule else "polkit"
        return f"{door} allows {tasks.described(self.host, command)}, by {way.via}"

    def _as_installed(self, command: Command) -> List[Command]:
        """Nobody can run a program that is not there, so `cannot` would hold although they can do what it means."""
        path, *arguments = command.words
        if path == "sudoedit" or self.host.is_program(path):
            return []
        found = self.host.which(path.rpartition("/")[2])
        self.doubts += [] if found else [f"{path} is not installed on this host. Check the path."]
        return [Command([found, *arguments])] if found else []

    def _target(self, command: Command) -> Identity:
        return accounts.user(self.host, command.runas or "root")

    def _of_root(self, person: Person, wanted: bool) -> List[str]:
        paths = sorted(person.root_paths, key=lambda path: bool(path.blocked_by))
        if person.has_root and not wanted:
            return [f"{person.name} should not have root, but has: {paths[0].detail}, by {paths[0].via}"]
        if wanted and not person.has_root:
            return [f"{person.name} should have root, but {paths[0].blocked_by if paths else 'nothing gives it'}"]
        self.doubts += [] if wanted else list(root.doubts(person))[:3]
        return []

    def _of_login(self, person: Person, wanted: bool) -> List[str]:
        login = person.login
        self.doubts += login.doubts
        if login.is_possible is None:
            return [f"whether {person.name} can log in cannot be told: {login.refusal}"]
        if login.is_possible != wanted:
            found = login.refusal if wanted else f"can by {' and '.join(login.doors)}"
            return [f"{person.name} should{'' if wanted else ' not'} be able to log in, but {found}"]
        if not wanted and self.access.logins.connects(person.identity):
            self.doubts.append(
                f'{person.name} still gets a session through sshd, under "Connect to". Set LoginTo: false.'
            )
        return []

    def _commands(self, subject: str) -> List[Command]:
        where, known = values.origin(subject), catalog.Catalog.of(self.host)
        route = known.find(subject)
        if route is None:
            return self._called(where, subject)
        commands = [one._replace(open_ended=False) for one in known.commands(route) if catalog.is_literal(one)]
        if not commands:
            cure = "has only wildcards, which sudo cannot be asked about. Give a command instead."
            raise values.refused(where, subject, cure)
        return commands

    def _called(self, where: str, subject: str) -> List[Command]:
        """None for a task that refuses these values to everyone."""
        words = values.words(where, subject)
        if len(words) > 1 and words[0] in (cockpit_task.NAME, cockpit_task.PROGRAM):
            words = words[1:]
        if len(words) > 1 and words[0].rpartition("/")[2] == "sudoedit":
            return [Command(["sudoedit", *words[1:]])]
        if words[0].startswith("/"):
            return [Command(values.command_line(where, subject))]
        entries = tasks.entries(self.host)
        for path, entry in ((path, entry) for path, entry in entries.items() if entry["name"] == words[0]):
            if "arguments" in entry:
                return [Command([*entry["command"], *words[1:]])]
            problems = cockpit_task.command_of(entry, words[1:])[1]
            if "" in problems:
                raise values.refused(where, subject, f"is no call of that task. {problems['']}")
            is_refused = any(word.partition("=")[0] in problems for word in words[1:])
            return [] if is_refused else [Command([path], runas="" if entry["runas"] == "root" else entry["runas"])]
        cure = "is neither an application or a task on this host nor a command with its full path. "
        known = [*catalog.Catalog.of(self.host).names(), *(entry["name"] for entry in entries.values())]
        raise values.refused(where, subject, cure + did_you_mean(words[0], values.unique(known)))
