# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What people can do after a change and could not before, and the reverse."""

from typing import Dict, Hashable, Iterator, List, NamedTuple, Sequence, Tuple

from .._base.cache import cached
from .._catalog import catalog, managed_files, task_entries
from .._host import accounts, pam_files, polkit_files
from .._host.accounts import ANYONE, Identity
from .._host.sudo.tree import DROPINS
from . import command_effects, indirect_root
from .access import Access
from .applications import ApplicationCommand, UsableApplication
from .person import Person
from .representative import Representative
from .sudo.rights import Sudo

GAINS = "gains"
LOSES = "loses"
# The files whose paths start with one of these decide what people may run. Any other file may decide who logs in.
RULE_PATHS = (DROPINS + "/", polkit_files.RULES + "/", managed_files.POLKIT_LOCK_PKLA, pam_files.ETC + "/sudo")
ALLOW_LISTS = (managed_files.ALLOWED_USERS, managed_files.ALLOWED_GROUPS)


class Effect(NamedTuple):
    """One thing that someone gains or loses."""

    change: str  # GAINS or LOSES
    what: str  # root, login, application or command
    name: str
    via: str  # the file that is the cause
    application: str = ""  # that a command belongs to


class Effects:
    """Compares two models of a host, for each group that a rule names and each user that the host lists."""

    def __init__(self, before: Access, after: Access) -> None:
        self.before = before
        self.after = after
        self.by_subject: Dict[Identity, List[Effect]] = {}
        self.with_changed_rules: List[Identity] = []  # those whose own rules differ
        subjects = self._subjects()

        # Asking sudo takes time, so it is asked only about those whose rules differ.
        if after.changed_paths(_is_rule_file):
            self.with_changed_rules = [subject for subject in subjects if self.rules_differ_for(subject)]
        self._compare_permissions(self.with_changed_rules)

        # Whoever can become another user gains or loses root with that user, although their own rules stay the same.
        if self._has_root_effect():
            others = [subject for subject in subjects if subject not in self.by_subject]
            self._compare_permissions([subject for subject in others if self._may_be_affected_by_others(subject)])

        if after.changed_paths(lambda path: not _is_rule_file(path)):
            for subject in subjects:
                self._compare_login(subject)

    def as_result(self) -> List[Dict[str, str]]:
        """Return the effects as a module's result lists them."""
        rows = []
        for subject, effects in self.by_subject.items():
            subject_key = "group" if subject.is_group else "user"
            for effect in effects:
                rows.append(
                    {
                        subject_key: subject.name,
                        "change": effect.change,
                        "what": effect.what,
                        "name": effect.name,
                        "via": effect.via,
                    }
                )
        return rows

    # Who needs comparing

    def _subjects(self) -> List[Identity]:
        """Return the groups and then the users to compare, from before and after the change.

        ANYONE, who stands for everyone that no rule names, comes first.
        """
        named_groups = dict.fromkeys([ANYONE, *self.before.groups, *self.after.groups])
        groups = [group for group in named_groups if not self._is_placeholder(group)]
        users = sorted({*self.before.listed_users, *self.after.listed_users})
        return [*groups, *users]

    def _is_placeholder(self, group: Identity) -> bool:
        """Return True for a group that does not exist and is not expected to.

        A command role is given to a user and a group of the role's name, so a missing group with a user's name is
        normal. NethServer's public groups need not exist either.
        """
        host = self.after.host
        if host.group(group.name):
            return False
        return group.name in catalog.PUBLIC_GROUPS or host.user(group.name) is not None

    def rules_differ_for(self, subject: Identity) -> bool:
        """Return True if the change alters the polkit rules, sudo rules or Defaults of a user or group.

        Locking or unlocking the user with `locked_users` counts too. This compares files only, so it is a cheap way
        to find the people whose access has to be worked out in full.
        """
        if self.before.is_locked(subject) != self.after.is_locked(subject):
            return True
        if _polkit_rules(self.before, subject) != _polkit_rules(self.after, subject):
            return True
        for old_sudo, new_sudo in zip(self.before.sudos, self.after.sudos):
            if self._sudoers_differ(old_sudo, new_sudo, subject):
                return True
        return False

    def _sudoers_differ(self, old: Sudo, new: Sudo, subject: Identity) -> bool:
        """Return True if the sudo rules or the Defaults that may apply to the user or group differ in `old` and `new`.

        A rule that only sudo can match, such as one for a netgroup, is assumed to apply.
        """
        old_positions = old.files.positions_applying_to(subject, assume_match=True)
        new_positions = new.files.positions_applying_to(subject, assume_match=True)
        if self._rules_differ(old, new, old_positions, new_positions):
            return True
        return old.settings.general_for(subject, assume_match=True) != new.settings.general_for(
            subject, assume_match=True
        )

    @cached
    def _rules_differ(self, old: Sudo, new: Sudo, old_positions: Sequence[int], new_positions: Sequence[int]) -> bool:
        """Return True if the rules at these positions in sudoers differ, or Defaults that may change their terms."""
        if not old.files.has_same_rules(old_positions, new.files, new_positions):
            return True
        # Bound Defaults matter only to someone with a rule. `other_sources`, such as LDAP, may hold unseen rules.
        may_have_rules = bool(new_positions or old.other_sources)
        return may_have_rules and self._bound_defaults_differ(old, new)

    @cached
    def _bound_defaults_differ(self, old: Sudo, new: Sudo) -> bool:
        """Return True if the Defaults differ that are bound to a command or to a target user."""
        return old.settings.bound_to_targets_or_commands() != new.settings.bound_to_targets_or_commands()

    def _has_root_effect(self) -> bool:
        """Return True if anyone who was compared so far gains or loses root."""
        for effects in self.by_subject.values():
            for effect in effects:
                if effect.what == "root":
                    return True
        return False

    def _may_be_affected_by_others(self, subject: Identity) -> bool:
        """Return True if a user or group whose own rules stay the same might gain or lose root with another user.

        This reads only files, so that sudo need not be asked about everyone who has a rule. If in doubt, it returns
        True. Root itself is left out.
        """
        if subject.uid == 0:
            return False
        if not any(sudo.files.positions_applying_to(subject, assume_match=True) for sudo in self.after.sudos):
            return False
        old = self.before.person_for(subject)
        new = self.after.person_for(subject)
        if self._meaning_of_rules_changes() or old.authentication_refusal() != new.authentication_refusal():
            return True
        return indirect_root.may_decide_root(old) or indirect_root.may_decide_root(new)

    @cached
    def _meaning_of_rules_changes(self) -> bool:
        """Return True if the same rules may give something else, because a task or polkit's other files change."""
        if task_entries.entries(self.before.host) != task_entries.entries(self.after.host):
            return True
        old = self.before.polkit
        new = self.after.polkit
        return old.admins != new.admins or old.foreign_rules != new.foreign_rules

    # The comparison

    def _compare_permissions(self, subjects: Sequence[Identity]) -> None:
        """Record the root access, the applications and the commands that each subject gains or loses."""
        self.before.prefetch_sudo_rules(subjects)
        self.after.prefetch_sudo_rules(subjects)
        for subject in subjects:
            old = self.before.person_for(subject)
            new = self.after.person_for(subject)
            root_effects = _root_effects(old, new)
            # A gain or loss of root hides some command effects, so it is part of the key under which they are shared.
            shared_effects = self._shared_effects(
                Representative(old, key=(_permissions_key(old), bool(root_effects))),
                Representative(new, key=_permissions_key(new)),
            )
            self.by_subject[subject] = [*root_effects, *shared_effects]

    @cached
    def _shared_effects(self, old: Representative[Person], new: Representative[Person]) -> List[Effect]:
        """Return the effects on applications and commands, which people with the same rules have in common."""
        root_effects = _root_effects(old.person, new.person)
        application_effects = list(_application_effects(old.person, new.person))
        reported = [*root_effects, *application_effects]
        gained_commands = _command_effects(GAINS, new.person, old.person, reported)
        lost_commands = _command_effects(LOSES, old.person, new.person, reported)
        return [*application_effects, *gained_commands, *lost_commands]

    def _compare_login(self, subject: Identity) -> None:
        """Record whether the user or group gains or loses the ability to log in to Cockpit.

        A local group with no members gets no effect of its own if ANYONE, meaning everyone else, has the same one.
        """
        login_effects = _login_effects(self.before.person_for(subject), self.after.person_for(subject))
        recorded = self.by_subject.setdefault(subject, [])
        is_empty_group = subject.is_group and subject.is_local and not accounts.members(self.after.host, subject.name)
        if is_empty_group and all(effect in self.by_subject.get(ANYONE, ()) for effect in login_effects):
            return
        recorded.extend(login_effects)


def _is_rule_file(path: str) -> bool:
    """Return True if the file decides what people may run: a sudoers drop-in, a polkit rule or sudo's PAM file."""
    return path.startswith(RULE_PATHS)


def _polkit_rules(model: Access, subject: Identity) -> List[Tuple[object, ...]]:
    """Return our polkit rules for the subject, without the other people whom each rule names."""
    return [(path, rule["actions"], rule["details"], rule["result"]) for path, rule in model.polkit.grants_of(subject)]


def _permissions_key(person: Person) -> Hashable:
    """Return a value that is equal only for people who can run the same commands on the same terms.

    Where more than the person's rules matters, such as an expired account, it is their identity, which nobody shares.
    """
    if not person.depends_on_rules_alone:
        return person.identity
    sudo_rules = tuple((user_rules.rights, tuple(user_rules.settings)) for _sudo, user_rules in person.rules_by_sudo)
    units = tuple(person.access.polkit.candidate_units(person.identity, ()))
    return sudo_rules, units, tuple(person.polkit_actions.items())


def _root_effects(old: Person, new: Person) -> List[Effect]:
    """Return one effect if the person gains or loses root, and none otherwise.

    A "root path" is a way to become root, such as a sudo rule or the docker group. It is usable if nothing blocks it.
    The effect describes the first one that the person now has, or that they had before losing root.
    """
    if old.has_root == new.has_root:
        return []
    if new.has_root:
        path = new.usable_root_paths[0]
        return [Effect(GAINS, "root", path.detail, path.via)]
    path = old.usable_root_paths[0]
    return [Effect(LOSES, "root", path.detail, path.via)]


def _login_effects(old: Person, new: Person) -> List[Effect]:
    """Return one effect if the person gains their first login method or loses their last, and none otherwise.

    The methods are password, Kerberos and certificate. A custom authentication handler does not count, since whom it
    admits is unknown.
    """
    before = old.login
    after = new.login
    if bool(before.methods) == bool(after.methods):
        return []
    if before.methods:
        return [Effect(LOSES, "login", ", ".join(before.methods), after.via)]
    # The cause is the allow list that now admits the person, or else the file that used to refuse them.
    via = after.via if after.via in ALLOW_LISTS else before.via
    return [Effect(GAINS, "login", ", ".join(after.methods), via)]


def _application_effects(old: Person, new: Person) -> Iterator[Effect]:
    """Yield the applications that the person gains or loses.

    Defining or deleting an application changes nothing for someone who may run its commands anyway.
    """
    for name in sorted({*old.applications, *new.applications}):
        if name in new.applications:
            if _gains_application(old, new, name):
                yield Effect(GAINS, "application", name, new.applications[name].via)
        elif not _can_still_run(new, old.applications[name]):
            yield Effect(LOSES, "application", name, old.applications[name].via)


def _gains_application(old: Person, new: Person, name: str) -> bool:
    """Return True if the person can run more of an application, and either had none of it or now has all of it.

    The application must be in `new.applications`. A command that is added to an application which the person already
    had is reported as a command instead.
    """
    usable_commands = new.applications[name].commands
    gained_commands = [command for command in usable_commands if not _can_run(old, command)]
    if not gained_commands:
        return False
    if name not in old.applications:
        return True
    defined_before = set(old.access.applications.commands.get(name, ()))
    defined_after = set(new.access.applications.commands.get(name, ()))
    had_only_a_part = not defined_before.isdisjoint(gained_commands)
    return had_only_a_part and usable_commands == defined_after


def _can_still_run(person: Person, application: UsableApplication) -> bool:
    """Return True if the application had commands, and the person can run every one of them."""
    if not application.commands:
        return False
    return all(_can_run(person, command) for command in application.commands)


def _can_run(person: Person, command: ApplicationCommand) -> bool:
    return person.usable_permission(command.command, command.target) is not None


def _command_effects(change: str, holder: Person, other: Person, reported: Sequence[Effect]) -> List[Effect]:
    """Return an effect for each command that only `holder` can run, or can run on easier terms than `other`.

    `holder` is the person after the change for GAINS, and before it for LOSES. A command is left out if a root or
    application effect in `reported` already explains it.
    """
    applications = set()
    has_extra_root = False
    for effect in reported:
        if effect.change != change:
            continue
        if effect.what == "application":
            applications.add(effect.name)
        else:
            has_extra_root = True
    extras = command_effects.extra_commands(holder, other, applications, has_extra_root=has_extra_root)
    return [Effect(change, "command", extra.name, extra.via, extra.application) for extra in extras]
