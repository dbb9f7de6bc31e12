"""The sudo rules by which a person can do anything as some other user."""

from typing import Iterator, List, Sequence, Tuple

from .._formats.sudo_listing import Rule
from .._formats.sudo_pattern import Pattern
from .._host.accounts import Identity
from . import control, danger, samples
from .person import Grant, Person
from .sudo.rights import Rights, Sudo

OWN_CODE = "lets them make it load their own code"


def grants_of(person: Person, target: Identity) -> Iterator[Tuple[Grant, str]]:
    """The grants that let them do anything as the target, and why."""
    host = person.access.host
    controls = control.of(host, person.identity)
    for sudo, standing in person.standings:
        for pattern, rule, decider in suspects(person, standing.rights, target)[0]:
            grant = Grant(pattern, rule, decider, sudo, target)
            reason = next(
                filter(
                    None, (control.reason(host, command, controls) for command in samples.of_pattern(host, pattern))
                ),
                "",
            )
            only_pages = reason.endswith(danger.PAGER_REASONS) and not pattern.as_command().open_ended
            if reason and not (only_pages and person.is_on("noexec", grant)):
                yield grant, reason
        yield from _with_own_environment(person, sudo, target)
        yield from _with_edited_code(person, sudo, target) if standing.rights.runs("sudoedit") else ()


def _with_edited_code(person: Person, sudo: Sudo, target: Identity) -> Iterator[Tuple[Grant, str]]:
    grants = [grant for grant in person.grants(target) if grant.sudo is sudo]
    as_root = (grant for grant in [*grants, *person.grants()] if grant.sudo is sudo)
    edits = (grant.pattern.as_command().words[1:] for grant in as_root if grant.pattern.program == "sudoedit")
    host = person.access.host
    edited = {host.real_path(path): f"they can edit {path}" for paths in edits for path in paths}
    for grant in grants:
        commands = samples.of_pattern(host, grant.pattern)
        reasons = (control.reason(host, one, lambda path: edited.get(host.real_path(path), "")) for one in commands)
        yield from [(grant, reason) for reason in reasons if "they can edit" in reason][:1]


def _with_own_environment(person: Person, sudo: Sudo, target: Identity) -> Iterator[Tuple[Grant, str]]:
    """One for each file is enough to show it."""
    standing, seen = sudo.standing(person.identity), set()
    is_set = sudo.settings.where_set("setenv") or any(one.name == "setenv" for one in standing.settings)
    is_possible = sudo.settings.keeps_code(standing.settings) or is_set or standing.rights.sets_environment
    for pattern, rule, decider in standing.rights.as_user(target).in_force() if is_possible else ():
        grant = Grant(pattern, rule, decider, sudo, target)
        key = (rule.via, person.way_of(grant).blocked_by)
        kept = sudo.settings.kept_code(standing.settings, target, pattern)
        if key not in seen and pattern.program not in ("ALL", "sudoedit") and (kept or person.is_on("setenv", grant)):
            seen.add(key)
            yield grant, f"{'env_keep of ' + kept[0] if kept else 'SETENV'} {OWN_CODE}"


def suspects(person: Person, rights: Rights, target: Identity) -> Tuple[List[Tuple[Pattern, Rule, Rule]], List[Rule]]:
    """The grants that are dangerous in anyone's hands at all, and those of the rest whose arguments are free."""
    access, host = person.access, person.access.host

    def is_suspect(pattern: Pattern) -> bool:
        reasons = (
            control.reason(host, command, control.of_anyone(host)) for command in samples.of_pattern(host, pattern)
        )
        return host.cached(("suspect", pattern), lambda: any(reasons))

    def build() -> Tuple[List[Tuple[Pattern, Rule, Rule]], List[Rule]]:
        grants = list(rights.as_user(target).in_force())
        control.units(host, [word for pattern, *_rules in grants for word in _units_in(pattern)])
        free = [
            rule for pattern, rule, _decider in grants if not is_suspect(pattern) and samples.is_doubtful(host, pattern)
        ]
        return [grant for grant in grants if is_suspect(grant[0])], free

    return access.part((rights, target), build)


def _units_in(pattern: Pattern) -> Sequence[str]:
    words = (pattern.arguments or "").split() if pattern.program.endswith("/systemctl") else []
    return words[1:] if words and words[0] in control.STARTING else []
