"""What one installed sudo lets each person do."""

import base64
import calendar
import collections
import functools
import re
import time
from typing import Deque, Dict, Hashable, Iterable, List, NamedTuple, Optional, Sequence, Tuple

from ..._base import times
from ..._formats import sudo_listing
from ..._formats.sudo_listing import Rule
from ..._formats.sudo_pattern import Pattern
from ..._formats.sudoers_reader import Setting, unquoted
from ..._host import accounts
from ..._host.accounts import ANYONE, Identity
from ..._host.machine import Host
from ..._host.sudo import dropins, program
from ..._host.sudo.tree import Tree
from .files import Files
from .probes import Prober
from .rulebook import Rulebook
from .settings import WATCHED, Settings

ASKED_AT_ONCE = 4
MOMENT = re.compile(r"([0-9]{10,14})(?:\.[0-9]*)?(Z|[+-][0-9]{2}(?:[0-9]{2})?)?")


class Rights:
    """People who have the same rules share one."""

    def __init__(self, sudo: "Sudo", rules: Sequence[Rule]) -> None:
        self.sudo, self.rules = sudo, [rule for rule in rules if sudo.is_live(rule)]
        self.has_times = any(rule.not_before or rule.not_after for rule in rules)
        self.sets_environment = any(rule.tags.get("setenv") for rule in self.rules)
        self._programs = {rule.command.partition(" ")[0].rpartition("/")[2] for rule in self.rules}
        self._targets: Optional[List[Identity]] = None
        self._books: Dict[Identity, Rulebook] = {}
        self._by_target: Optional[List[Tuple[Identity, Pattern, Rule, Rule]]] = None

    def as_user(self, target: Identity) -> Rulebook:
        if target not in self._books:
            lists = {tuple(rule.users) for rule in self.rules}
            fitting = {users for users in lists if self.sudo.files.includes(users, target)}
            rules = (rule for rule in self.rules if tuple(rule.users) in fitting)
            self._books[target] = Rulebook(self.sudo.host, self.sudo.program.dialect, rules)
        return self._books[target]

    def runs(self, *programs: str) -> bool:
        return not self._programs.isdisjoint(programs)

    def targets(self) -> List[Identity]:
        """One for each user and group that a rule lets them run as. ANYONE stands for all users."""
        if self._targets is None:
            names = {name for rule in self.rules if rule.allowed for name in rule.users if name[0] not in "!+"}
            found = {ANYONE if name == "ALL" else accounts.labelled(self.sudo.host, unquoted(name)) for name in names}
            self._targets = sorted(found, key=lambda target: target.label)
        return self._targets

    def by_target(self, root: Identity) -> List[Tuple[Identity, Pattern, Rule, Rule]]:
        """The grants in force, by target. One that holds for root stands for its other targets too."""
        if self._by_target is None:
            self._by_target = [
                (target, pattern, rule, decider)
                for target in dict.fromkeys([root, *self.targets()])
                for pattern, rule, decider in self.as_user(target).in_force()
                if self._is_first_for(rule, target, root)
            ]
        return self._by_target

    def _is_first_for(self, rule: Rule, target: Identity, root: Identity) -> bool:
        is_wide = "ALL" in rule.users
        return target == root or not is_wide or (target == ANYONE and not self.sudo.files.includes(rule.users, root))


class Standing(NamedTuple):
    rights: Rights
    settings: Sequence[Setting]
    is_confirmed: bool  # by sudo itself


class Sudo:
    def __init__(self, host: Host, installed: program.Sudo) -> None:
        self.host, self.program = host, installed
        self.tree = Tree.of(host) if installed.main_file == Tree.of(host).main_file else Tree(host, installed.main_file)
        self.prober = Prober(host, installed, self.tree)
        self.other_sources = [name for name in program.sources(host, installed.dialect) if name != "files"]
        self.files = Files(self.tree, installed.dialect, self.prober.rejected_lines())
        self.settings = Settings(self.files)
        self._listings: Dict[str, Optional[str]] = {}
        self._standings: Dict[Identity, Standing] = {}
        self._rights: Dict[Hashable, Rights] = {}

    def ask_about(self, identities: Iterable[Identity]) -> None:
        """Several at once, since sudo mostly waits."""
        names = [one.name for one in identities if one.uid and one not in self._standings]
        if len(names) > ASKED_AT_ONCE and self.prober.can_rehearse:
            from concurrent.futures import ThreadPoolExecutor

            with ThreadPoolExecutor(ASKED_AT_ONCE) as pool:
                self._listings.update(zip(names, pool.map(self._listing, names)))

    def standing(self, identity: Identity) -> Standing:
        """sudo says which rules apply. The files answer for groups, and for root, whom a rehearsal alters."""
        if identity not in self._standings:
            self._standings[identity] = self._standing(identity)
        return self._standings[identity]

    def _standing(self, identity: Identity) -> Standing:
        listing = None
        if identity.uid:
            listing = (
                self._listings.pop(identity.name) if identity.name in self._listings else self._listing(identity.name)
            )
        places = self.files.places_of(identity, doubtful=listing is not None)
        if "files" not in program.sources(self.host, self.program.dialect):
            places = ()
        key = (places, None if listing is None else sudo_listing.entries(listing))
        if key not in self._rights:
            rules = self.files.rules_at(places)
            self._rights[key] = Rights(
                self, rules if listing is None else self._joined(sudo_listing.rules(listing), rules)
            )
        listed = sudo_listing.defaults(listing or "")
        settings = self.settings.general(identity) if listed is None else [one for one in listed if one.name in WATCHED]
        return Standing(self._rights[key], settings, listing is not None)

    def is_sure_of(self, identity: Identity) -> bool:
        """Whether the files alone tell all about this person."""
        return not self.other_sources and self.files.places_of(identity) == self.files.places_of(identity, True)

    def is_on(self, name: str, standing: Standing, rule: Rule, target: Identity, command: Pattern) -> bool:
        tag = rule.tags.get(name)
        return self.settings.is_on(name, standing.settings, target, command) if tag is None else tag

    def is_live(self, rule: Rule) -> bool:
        if rule.digests and not any(self._has_digest(rule, digest) for digest in rule.digests):
            return False
        if rule.not_after and _seconds(rule.not_after) < self.host.now():
            return False
        # A bug of these versions lets an end that is still to come override the start.
        ignores_start = rule.not_after and (1, 9, 15) <= self.program.dialect.version < (1, 9, 18)
        return bool(ignores_start) or not rule.not_before or _seconds(rule.not_before) <= self.host.now()

    def end_of(self, rule: Rule) -> str:
        """When sudo stops obeying it, or a timer removes its file; empty for never."""
        if rule.not_after:
            return times.shown(_seconds(rule.not_after))
        is_granted = rule.via.startswith(dropins.GRANT_PREFIXES)
        return str(dropins.marker_of(self.host, rule.via).get("until", "")) if is_granted else ""

    def _listing(self, name: str) -> Optional[str]:
        """Without the Defaults of each command, which are long and the same for everyone."""
        text = self.prober.listing(name)
        return text and text.partition("\n\n")[0] + "\n" + sudo_listing.entries(text)

    def _joined(self, listed: Sequence[Rule], written: Sequence[Rule]) -> List[Rule]:
        """A listing may lack the file, and that of sudo-rs loses `""`, SETENV and the targets."""
        waiting: Dict[Tuple[bool, str], Deque[int]] = collections.defaultdict(collections.deque)
        for place, rule in enumerate(written):
            waiting[rule.allowed, _outline(rule.command)].append(place)
        joined, last = [], -1
        for rule in listed:
            places = waiting[rule.allowed, _outline(rule.command)]
            while places and (places[0] <= last or rule.via not in ("", written[places[0]].via)):
                places.popleft()
            if not places:
                joined.append(rule._replace(via=rule.via or " or ".join(self.other_sources) or self.tree.main_file))
                continue
            last = places.popleft()
            own = written[last]
            is_whole = self.program.dialect.is_rs or rule.tags == own.tags
            joined.append(own if is_whole else rule._replace(command=own.command, via=own.via, alias=own.alias))
        return joined

    def _has_digest(self, rule: Rule, digest: str) -> bool:
        kind, _colon, wanted = digest.partition(":")
        path = rule.command.split()[0]
        found = self.host.cached((kind, path), lambda: self.host.run([kind + "sum", path]).stdout.split(" ")[0])
        is_same = found == wanted.lower() or base64.b64encode(bytes.fromhex(found)).decode() == wanted
        return is_same or not self.host.is_file(path)


@functools.lru_cache(maxsize=None)
def _outline(command: str) -> str:
    """What every listing of a command has in common with its spelling in a file."""
    return re.sub(r'^\S*/|[\\" *]', "", command)


def _seconds(moment: str) -> float:
    found = MOMENT.fullmatch(moment)
    if not found:
        return 0
    parts = time.strptime(found.group(1).ljust(14, "0"), "%Y%m%d%H%M%S")
    zone = (found.group(2) or "").replace("Z", "+00").ljust(5, "0")
    offset = int(zone[0] + "1") * (int(zone[1:3]) * 3600 + int(zone[3:]) * 60)
    return calendar.timegm(parts) - offset if found.group(2) else time.mktime(parts)
