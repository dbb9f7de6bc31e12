"""What an area wants, as data. Check mode, diff, idempotence and undo all work from this."""

from typing import Any, Callable, Iterable, List, Mapping, NamedTuple, Optional, Sequence


class File(NamedTuple):
    """The state of one path. It is absent when it has neither content nor a link."""

    path: str
    content: Optional[bytes] = None
    mode: int = 0o644
    uid: int = 0
    gid: int = 0
    link: Optional[str] = None

    @property
    def exists(self) -> bool:
        return self.content is not None or self.link is not None


class Step(NamedTuple):
    """One atomic replacement or removal."""

    before: File
    after: File


class Action(NamedTuple):
    """A command that follows the files. With no inverse it only makes the host notice them, so an undo repeats it."""

    argv: Sequence[str]
    inverse: Sequence[str] = ()
    may_fail: bool = False
    rewrites: Sequence[str] = ()  # files that the command itself generates

    def reversed(self) -> "Action":
        return self._replace(argv=self.inverse, inverse=self.argv)


class Plan(NamedTuple):
    files: Sequence[File] = ()  # written in this order; removals follow all writes
    interim: Sequence[File] = ()  # written first, to keep the states in between safe
    secrets: Sequence[str] = ()  # paths whose content no diff shows
    assets: Sequence[str] = ()  # paths whose content would only clutter a diff
    requests: Sequence[object] = ()  # for the later plan that writes a shared file
    warnings: Sequence[str] = ()
    # These three are called once all is planned. They return warnings, or raise Refusal.
    advice: Sequence[Callable[[Any], Iterable[str]]] = ()  # given the planned Host
    expectations: Sequence[Callable[[Any], Iterable[str]]] = ()  # given its Access, which is then built in every run
    reviews: Sequence[Callable[[Any], Iterable[str]]] = ()  # given the Effects, if the run changes something
    lockouts: Sequence[str] = ()  # reasons to refuse it, unless allow_lockout is set
    shortfalls: Sequence[str] = ()  # what it had to leave out, which fails the run once the rest is in force
    evictions: Sequence[Callable[[Any], Iterable[Any]]] = ()  # given the Host afterwards, the sessions to end
    needs_upkeep: bool = False  # whether the host has to act on it later, with no controller
    report: Mapping[str, Any] = {}  # joins the module's result
    # The rest applies only when the plan changes something: a file, or what an action with an inverse sets.
    actions: Sequence[Action] = ()
    restarts: Sequence[str] = ()  # services that would go on with the old files
    needs_restart: str = ""  # why, if its actions restart them even with restart: false
    probes: Sequence[Callable[[], object]] = ()  # checks that follow the restart, and are left out if it is deferred
    checks: Sequence[Callable[[], None]] = ()  # raise Refusal to undo the change
    databases: Sequence[str] = ()  # written under e-smith's lock
    folders: Sequence[str] = ()  # removed if the change leaves them empty


def reversed_actions(actions: Sequence[Action]) -> List[Action]:
    """What takes these back: the inverses, last first, and then the rest once more."""
    inverses = [one.reversed() for one in reversed(actions) if one.inverse]
    return [*inverses, *(one for one in actions if not one.inverse)]


def text_file(path: str, text: Optional[str], mode: int = 0o644) -> File:
    return File(path) if text is None else File(path, text.encode("utf-8", "surrogateescape"), mode)
