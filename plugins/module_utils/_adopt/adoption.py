"""A policy that says what a host has today. Each part is planned on trial, and kept only if it changes no access."""

from typing import TYPE_CHECKING, Callable, Iterable, Iterator, List, Sequence

from .._base.errors import Refusal, describe
from .._base.plan import Plan
from .._host import cockpit, conf_settings
from .._host.machine import Host
from .._host.sudo.tree import DROPINS
from .._policy import planners
from .._run import engine
from . import cockpit_files, dropins, stored
from .piece import Json, Piece, left_out

if TYPE_CHECKING:
    from .._access.effects import Effects

MOST_EFFECTS = 3
READERS = (
    (DROPINS, dropins.of_applications),
    (DROPINS, dropins.of_sudoers),
    ("the stored delegations", stored.of_delegations),
    (cockpit.DENY_LIST, cockpit_files.of_login),
    (cockpit.CONF, cockpit_files.of_conf),
    (DROPINS, stored.of_the_rest),
)


class Adoption:
    def __init__(self) -> None:
        self.policy: Json = {}
        self.left_out: List[Piece] = []

    def take_key(self, pieces: Sequence[Piece]) -> None:
        vital = [piece for piece in pieces if piece.is_vital]
        others = [piece for piece in pieces if not piece.is_vital and piece.policy]
        self.left_out += [piece for piece in pieces if piece.policy is None]
        lacking = next((piece for piece in vital if piece.policy is None), None)
        objection = f"Setting its key would take back {lacking.source}." if lacking else self._try(vital)
        if objection:
            sources = [piece.source for piece in pieces if piece.policy]
            self.left_out += [left_out(one, objection) for one in sources if one.partition(": ")[0] == one]
        else:
            self._take(others)

    def _take(self, pieces: Sequence[Piece]) -> None:
        """Halving finds the few that cannot be taken in few trials."""
        objection = self._try(pieces)
        if objection and len(pieces) == 1:
            self.left_out.append(left_out(pieces[0].source, objection))
        elif objection:
            self._take(pieces[: len(pieces) // 2])
            self._take(pieces[len(pieces) // 2 :])

    def _try(self, pieces: Sequence[Piece]) -> str:
        policy = self.policy
        for piece in pieces:
            policy = _merged(policy, piece.policy or {})
        objection = _objection(policy) if pieces else ""
        self.policy = self.policy if objection else policy
        return objection


def of_host() -> Json:
    adoption, host = Adoption(), Host()
    for source, read in READERS:
        adoption.take_key(_read(source, read, host))
    policy = {key: value for key, value in adoption.policy.items() if value or key != "conf"}
    return {
        "changed": False,
        "policy": policy,
        "left_out": [f"{one.source}: {one.why_not}" for one in adoption.left_out],
    }


def _read(source: str, read: Callable[[Host], Iterable[Piece]], host: Host) -> List[Piece]:
    try:
        return list(read(host))
    except (Refusal, OSError) as error:
        return [left_out(source, f"It cannot be read: {describe(error)}")]


def _merged(one: Json, other: Json) -> Json:
    return {**one, **{key: _merged(one[key], value) if key in one else value for key, value in other.items()}}


def _objection(policy: Json) -> str:
    watch = Plan(advice=[_keep_settings], reviews=[_keep_doors])
    try:
        trial = [*planners.of_policy({**policy, "prune": False}), lambda _host: watch]
        effects = engine.Run(engine.Mode(check_mode=True, allow_lockout=True)).apply(trial)["effects"]
    except Changes as changes:
        return f"Rolling it out would change {changes}."
    except Refusal as refusal:
        return f"A policy with it would be refused: {' '.join(str(refusal).split())}"
    told = [f"{one.get('user') or 'group ' + one['group']} {one['change']} {one['what']}" for one in effects]
    return f"Rolling it out would change access: {', '.join(list(dict.fromkeys(told))[:MOST_EFFECTS])}." if told else ""


class Changes(Refusal):
    """Something that `effects` does not tell."""


def _keep_settings(host: Host) -> Iterator[str]:
    before, after = conf_settings.meaning(host.today()), conf_settings.meaning(host)
    differing = sorted(name for name in {*before, *after} if before.get(name) != after.get(name))
    if differing:
        raise Changes("what Cockpit obeys: " + ", ".join(f"[{section}] {key}" for section, key in differing))
    return iter(())


def _keep_doors(effects: "Effects") -> Iterator[str]:
    for who in effects.after.people if effects.after.changes(lambda path: not path.startswith(DROPINS)) else ():
        if effects.before.of(who).login.doors != effects.after.of(who).login.doors:
            raise Changes(f"how {who.name} can log in")
    return iter(())
