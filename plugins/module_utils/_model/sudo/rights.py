# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Work out what one installed sudo lets each person do, from sudo's own listing and from the sudoers files."""

import base64
import calendar
import collections
import functools
import re
import time
from typing import Deque, Dict, Iterable, List, NamedTuple, Optional, Sequence, Set, Tuple

from ..._base import times
from ..._base.cache import cached
from ..._catalog import managed_files
from ..._formats import sudo_listing
from ..._formats.sudo_listing import Rule
from ..._formats.sudo_pattern import Pattern
from ..._formats.sudoers_reader import Setting, unquoted
from ..._host import accounts
from ..._host.accounts import ANYONE, Identity
from ..._host.sudo import dropins, program
from ..._host.sudo.tree import Tree
from ..._host.view import Host, cached_fact
from .files import SudoersFiles
from .probes import Prober
from .rulebook import Rulebook
from .settings import WATCHED, SudoSettings

PARALLEL_LISTINGS = 4
# The value of NOTBEFORE or NOTAFTER: yyyymmddHH[MM[SS]], a fraction that is ignored, and a time zone.
SUDO_TIME = re.compile(
    r"(?P<digits>[0-9]{10,14})(?:\.[0-9]*)?(?P<zone>Z|(?P<sign>[+-])(?P<hours>[0-9]{2})(?P<minutes>[0-9]{2})?)?"
)
# What can differ between a command in a file and in a listing: the folder, escapes, quotes, spaces and stars.
UNRELIABLE_IN_LISTING = re.compile(r'^\S*/|[\\" *]')


class Rights:
    """The rules that apply to a person and are valid now. People who have the same rules share one object."""

    def __init__(self, sudo: "Sudo", rules: Sequence[Rule]) -> None:
        self.sudo = sudo
        self.rules = [rule for rule in rules if sudo.is_valid_now(rule)]
        self.has_time_limits = any(rule.not_before or rule.not_after for rule in rules)  # expired rules count too
        self.sets_environment = any(rule.tags.get("setenv") for rule in self.rules)
        self._program_names = {_program_name(rule) for rule in self.rules}

    @cached
    def as_user(self, target: Identity) -> Rulebook:
        """Return the rules for running commands as the target user."""
        # Many rules have the same list of targets, so each list is evaluated once.
        target_lists = {tuple(rule.users) for rule in self.rules}
        lists_with_target = {users for users in target_lists if self.sudo.files.includes(users, target)}
        rules = [rule for rule in self.rules if tuple(rule.users) in lists_with_target]
        return Rulebook(self.sudo.host, self.sudo.program.dialect, rules)

    def mentions_program(self, *programs: str) -> bool:
        """Return True if any rule, allowing or denying, is about a program with one of these file names."""
        return not self._program_names.isdisjoint(programs)

    @cached
    def targets(self) -> List[Identity]:
        """Return each user and group as whom a rule allows a command. ANYONE stands for ALL. Netgroups are left out."""
        names: Set[str] = set()
        for rule in self.rules:
            if rule.allowed:
                names.update(rule.users)
        targets = set()
        for name in names:
            if name == "ALL":
                targets.add(ANYONE)
            elif not name.startswith(("!", "+")):  # neither negated nor a netgroup
                targets.add(accounts.from_label(self.sudo.host, unquoted(name)))
        return sorted(targets, key=lambda target: target.label)

    @cached
    def in_force_by_target(self, root: Identity) -> List[Tuple[Identity, Pattern, Rule, Rule]]:
        """Return (target, pattern, rule, deciding rule) for the rules in force, target by target, with root first.

        A target is the user that a command runs as. The deciding rule is the one whose tags apply: the rule itself, or
        a later one that covers it. A rule whose targets include ALL is listed only once: under root, or under ANYONE if
        it excludes root.
        """
        listed = []
        for target in dict.fromkeys([root, *self.targets()]):
            for pattern, rule, deciding_rule in self.as_user(target).in_force():
                if self._is_listed_under(target, rule, root):
                    listed.append((target, pattern, rule, deciding_rule))
        return listed

    def _is_listed_under(self, target: Identity, rule: Rule, root: Identity) -> bool:
        """Return True if a rule is to be listed under `target`, one of the users as whom it allows its command.

        A rule for ALL users is listed only once: under root, or under ANYONE if it excludes root.
        """
        if target == root or "ALL" not in rule.users:
            return True
        return target == ANYONE and not self.sudo.files.includes(rule.users, root)


class UserRules(NamedTuple):
    """The rules and the general settings that one sudo has for one person."""

    rights: Rights
    settings: Sequence[Setting]
    is_confirmed: bool  # sudo itself listed them; otherwise they come from the files alone


class Sudo:
    """One installed sudo, with the sudoers tree that it reads on one view of the host."""

    def __init__(self, host: Host, installed: program.SudoProgram) -> None:
        self.host = host
        self.program = installed
        self.tree = Tree.for_host(host)
        if installed.main_file != self.tree.main_file:
            self.tree = Tree(host, installed.main_file)
        self.prober = Prober(host, installed, self.tree)
        sources = program.rule_sources(host, installed.dialect)
        self._reads_files = "files" in sources
        self.other_sources = [name for name in sources if name != "files"]  # such as LDAP or SSSD
        self.files = SudoersFiles(self.tree, installed.dialect, self.prober.rejected_lines())
        self.settings = SudoSettings(self.files)
        self._prefetched_listings: Dict[str, Optional[str]] = {}  # by user name, until they are used
        self._already_listed: Set[Identity] = set()

    def prefetch_listings(self, identities: Iterable[Identity]) -> None:
        """Fetch sudo's listings for many users in advance. Several run in parallel, since sudo mostly waits."""
        # Root, groups and missing accounts are answered from the files, so they need no listing.
        names = [identity.name for identity in identities if identity.uid and identity not in self._already_listed]
        if len(names) > PARALLEL_LISTINGS and self.prober.can_rehearse:
            from concurrent.futures import ThreadPoolExecutor

            with ThreadPoolExecutor(PARALLEL_LISTINGS) as pool:
                self._prefetched_listings.update(zip(names, pool.map(self._fetch_listing, names)))

    @cached
    def rules_for(self, identity: Identity) -> UserRules:
        """Return the rules of a user or a group's member, and their Defaults that hold for any target and command.

        For an existing user, the rules come from sudo's own listing (`sudo -l`), and `is_confirmed` is True. They come
        from parsing the sudoers files if that call fails, for a group, for a missing account, and for root. Root's
        listing would be wrong: sudo is run on a temporary copy of sudoers, to which Prober adds a rule for root.
        """
        listing = None
        if identity.uid:  # 0 for root, None for a group or a missing account
            listing = self._take_listing(identity)
        is_confirmed = listing is not None

        positions: Tuple[int, ...] = ()  # of the person's rules, as indexes into `self.files.rule_statements`
        if self._reads_files:  # False if sudo takes its rules only from other sources, such as LDAP
            # With a listing, the statements only add details to its rules, so uncertain ones can be included.
            positions = self.files.positions_applying_to(identity, assume_match=is_confirmed)
        if listing is None:
            return UserRules(self._rights_from_files(positions), self.settings.general_for(identity), is_confirmed)

        rights = self._rights_from_listing(sudo_listing.rule_blocks(listing), positions)
        listed_settings = sudo_listing.parse_defaults(listing)
        if listed_settings is None:
            settings = self.settings.general_for(identity)
        else:
            settings = [setting for setting in listed_settings if setting.name in WATCHED]
        return UserRules(rights, settings, is_confirmed)

    def files_suffice_for(self, identity: Identity) -> bool:
        """Return True if the files alone show all of a person's rules: no directory or netgroup can add any."""
        if self.other_sources:
            return False
        return self.files.positions_applying_to(identity) == self.files.positions_applying_to(
            identity, assume_match=True
        )

    def is_on(self, name: str, user_rules: UserRules, rule: Rule, target: Identity, command: Pattern) -> bool:
        """Return True if a flag such as noexec is on for a command. A tag on the rule overrides all Defaults."""
        tag = rule.tags.get(name)
        if tag is not None:
            return tag
        return self.settings.is_on(name, user_rules.settings, target, command)

    def is_valid_now(self, rule: Rule) -> bool:
        """Return True if sudo obeys the rule now: its program has the required digest, and its time limits hold."""
        if rule.digests and not any(self._program_has_digest(rule, digest) for digest in rule.digests):
            return False
        if rule.not_after:
            if _parse_time(rule.not_after) < self.host.now():
                return False
            if self.program.dialect.not_after_overrides_not_before:
                return True  # this sudo has a bug: it ignores NOTBEFORE if the rule has NOTAFTER too
        return not rule.not_before or _parse_time(rule.not_before) <= self.host.now()

    def expiry_of(self, rule: Rule) -> str:
        """Return the time at which sudo stops obeying the rule or a timer removes its file. It is empty for never."""
        if rule.not_after:
            return times.format_time(_parse_time(rule.not_after))
        # The file of a temporary grant stores its end in our JSON comment.
        if rule.via.startswith(managed_files.GRANT_PREFIXES):
            return str(dropins.read_marker(self.host, rule.via).get("until", ""))
        return ""

    def _take_listing(self, identity: Identity) -> Optional[str]:
        """Return the user's `sudo -ll` text, fetched in advance or else now, or None if sudo does not answer."""
        self._already_listed.add(identity)
        if identity.name in self._prefetched_listings:
            return self._prefetched_listings.pop(identity.name)
        return self._fetch_listing(identity.name)

    def _fetch_listing(self, user: str) -> Optional[str]:
        """Return the general settings and the rules from `sudo -ll`, or None if sudo does not answer.

        The Defaults of each command are left out, because they are long and the same for everyone.
        """
        listing = self.prober.listing(user)
        if not listing:
            return listing
        first_paragraph = listing.partition("\n\n")[0]
        return first_paragraph + "\n" + sudo_listing.rule_blocks(listing)

    @cached
    def _rights_from_files(self, positions: Tuple[int, ...]) -> Rights:
        """Return the rights that the sudoers rules at these indexes of `files.rule_statements` give."""
        return Rights(self, self.files.rules_at(positions))

    @cached
    def _rights_from_listing(self, listed_entries: str, positions: Tuple[int, ...]) -> Rights:
        """Return the rights in the rule blocks of `sudo -ll`, with details from the sudoers rules at these indexes."""
        written_rules = self.files.rules_at(positions)
        return Rights(self, self._complete_listed_rules(sudo_listing.parse_rules(listed_entries), written_rules))

    def _complete_listed_rules(self, listed_rules: Sequence[Rule], written_rules: Sequence[Rule]) -> List[Rule]:
        """Return the rules that sudo listed, each completed from the same rule as it is written in the files.

        A listing may lack a rule's file, and that of sudo-rs loses `""`, SETENV and the targets. Both lists are in
        sudo's order, so each listed rule is paired with the next written rule that looks the same.
        """
        lookalikes: Dict[Tuple[bool, str], Deque[int]] = collections.defaultdict(collections.deque)
        for index, written in enumerate(written_rules):
            lookalikes[written.allowed, _comparable_form(written.command)].append(index)

        completed = []
        last_paired = -1
        for listed in listed_rules:
            candidates = lookalikes[listed.allowed, _comparable_form(listed.command)]
            while candidates:
                index = candidates.popleft()
                may_be_same_file = not listed.via or listed.via == written_rules[index].via
                if index > last_paired and may_be_same_file:
                    last_paired = index
                    completed.append(self._merge(listed, written_rules[index]))
                    break
            else:  # no file holds the rule, so it probably comes from a directory
                source = listed.via or " or ".join(self.other_sources) or self.tree.main_file
                completed.append(listed._replace(via=source))
        return completed

    def _merge(self, listed: Rule, written: Rule) -> Rule:
        """Combine one rule as `sudo -ll` lists it with the same rule as sudoers has it.

        The written form is used, unless this sudo lists rules in full and shows other tags. Then the listed form is
        used, with the written command, file and alias.
        """
        if self.program.dialect.lists_rules_in_full and listed.tags != written.tags:
            return listed._replace(command=written.command, via=written.via, alias=written.alias)
        return written

    def _program_has_digest(self, rule: Rule, digest: str) -> bool:
        """Return True if the rule's program has a digest such as `sha256:...`, given in hex or in base64.

        A program that is not there is assumed to have it.
        """
        algorithm, _colon, expected = digest.partition(":")
        path = rule.command.split()[0]
        actual_hex = _hex_digest(self.host, algorithm, path)
        if actual_hex == expected.lower() or base64.b64encode(bytes.fromhex(actual_hex)).decode() == expected:
            return True
        return not self.host.disk.is_file(path)


@cached_fact
def _hex_digest(host: Host, algorithm: str, path: str) -> str:
    """Return a file's digest from sha256sum or the like. It is empty if the file cannot be read."""
    return host.run([algorithm + "sum", path]).stdout.partition(" ")[0]


def _program_name(rule: Rule) -> str:
    """Return the file name, without its folder, of the program that a rule is about."""
    path = rule.command.partition(" ")[0]
    return path.rpartition("/")[2]


@functools.lru_cache(maxsize=None)
def _comparable_form(command: str) -> str:
    """Reduce a command to what is the same in a sudoers file and in the listing of any sudo."""
    return UNRELIABLE_IN_LISTING.sub("", command)


def _parse_time(text: str) -> float:
    """Return the value of NOTBEFORE or NOTAFTER as seconds since the epoch, or 0 if it lacks the form of a time.

    A time without a zone is local time.
    """
    match = SUDO_TIME.fullmatch(text)
    if not match:
        return 0
    digits_with_seconds = match["digits"].ljust(len("yyyymmddHHMMSS"), "0")
    clock_time = time.strptime(digits_with_seconds, "%Y%m%d%H%M%S")
    if not match["zone"]:
        return time.mktime(clock_time)
    offset_seconds = int(match["hours"] or 0) * 3600 + int(match["minutes"] or 0) * 60
    if match["sign"] == "-":
        offset_seconds = -offset_seconds
    return calendar.timegm(clock_time) - offset_seconds
