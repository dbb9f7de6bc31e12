"""What an area wants, as data. Check mode, diff, idempotence and undo all work from this."""

from typing import Any, Callable, Mapping, NamedTuple, Optional, Sequence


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
    """A command that makes the host act on changed files. It runs again after an undo."""

    argv: Sequence[str]
    may_fail: bool = False
    rewrites: Sequence[str] = ()  # files that the command itself generates


class Plan(NamedTuple):
    files: Sequence[File] = ()  # written in this order; removals follow all writes
    interim: Sequence[File] = ()  # written first, to keep the states in between safe
    warnings: Sequence[str] = ()
    report: Mapping[str, Any] = {}  # joins the module's result
    # The rest applies only when one of the files changes.
    pokes: Sequence[Action] = ()
    checks: Sequence[Callable[[], None]] = ()  # raise Refusal to undo the change
    lockouts: Sequence[str] = ()  # reasons to refuse without allow_lockout
    databases: Sequence[str] = ()  # written under e-smith's lock
    folders: Sequence[str] = ()  # removed if the change leaves them empty


def text_file(path: str, text: Optional[str], mode: int = 0o644) -> File:
    return File(path) if text is None else File(path, text.encode("utf-8", "surrogateescape"), mode)
