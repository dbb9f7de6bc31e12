# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a feature wants on a host, as data. Check mode, diff, idempotence and undo all work from a plan."""

import enum
from typing import Any, Callable, Iterable, List, Mapping, NamedTuple, Optional, Sequence

from . import limits
from .errors import PolicyError


class File(NamedTuple):
    """The state of one path. The file is absent when it has neither content nor a link."""

    path: str
    content: Optional[bytes] = None
    mode: int = 0o644
    uid: int = 0
    gid: int = 0
    link: Optional[str] = None

    @property
    def exists(self) -> bool:
        """True if this state is a file, even an empty one, or a symbolic link. The disk is not consulted."""
        return self.content is not None or self.link is not None


class Step(NamedTuple):
    """One atomic replacement or removal of a file."""

    before: File
    after: File


class Action(NamedTuple):
    """A command that runs after the files are written.

    A command with no inverse only makes the host notice the files, as `systemctl daemon-reload` does. An undo runs
    such a command again.
    """

    argv: Sequence[str]
    inverse: Sequence[str] = ()
    may_fail: bool = False
    rewrites: Sequence[str] = ()  # files that the command itself generates

    def reversed(self) -> "Action":
        """Return the action with its command and its inverse swapped. Use it only on one that has an inverse."""
        return self._replace(argv=self.inverse, inverse=self.argv)


class Stage(enum.Enum):
    """The points of a run at which the engine calls a plan's hooks, in their order.

    Any hook may raise PolicyError, which refuses the change or undoes it.
    """

    # Every feature is planned. The hook gets the planned Host, and returns warnings.
    PLANNED = enum.auto()
    # The hook gets the Access model of the planned host, and returns warnings. Such a hook makes every run build
    # the model, even a run that changes nothing.
    MODELLED = enum.auto()
    # The run changes some file. The hook gets the Effects of the change, and returns warnings.
    COMPARED = enum.auto()
    # This plan's files are written, and its actions have run. The hook gets the Host.
    WRITTEN = enum.auto()
    # This plan's services have restarted. The hook gets the Host. It is left out if the restart is deferred.
    RESTARTED = enum.auto()
    # The change is in force. The hook gets the Host as it is now, and returns the sessions that must end.
    ENDING_SESSIONS = enum.auto()
    # The run is over, and is not in check mode. The hook gets the Host as it is now, and returns a sentence for each
    # thing that should be closed and is not. Those fail the run, and nothing is undone.
    FINISHED = enum.auto()


HookFunction = Callable[[Any], Optional[Iterable[Any]]]


class Hook(NamedTuple):
    """A function that the engine calls at one stage of the run."""

    stage: Stage
    function: HookFunction


class Plan(NamedTuple):
    """Everything that one feature wants from one run."""

    files: Sequence[File] = ()  # written in this order, except that removals follow all writes
    interim: Sequence[File] = ()  # written first, to keep the states in between safe
    secrets: Sequence[str] = ()  # paths whose content no diff may show
    assets: Sequence[str] = ()  # paths whose content would only clutter a diff
    requests: Sequence[object] = ()  # what later features read with Host.requests
    hooks: Sequence[Hook] = ()
    warnings: Sequence[str] = ()
    lockouts: Sequence[str] = ()  # reasons to refuse the plan, unless allow_lockout is set
    partial_failures: Sequence[str] = ()  # what had to be left out; the run fails once the rest is in force
    needs_reconcile: bool = False  # whether the host has to act on the plan later, with no controller
    report: Mapping[str, Any] = {}  # joins the module's result

    # The rest applies only when the plan changes something.
    actions: Sequence[Action] = ()
    restarts: Sequence[str] = ()  # services that would otherwise go on with the old files
    needs_restart: str = ""  # the reason, if the actions restart those services even with `restart: false`
    databases: Sequence[str] = ()  # paths that are written under e-smith's lock
    folders: Sequence[str] = ()  # removed if the change leaves them empty

    def hooks_at(self, stage: Stage) -> List[HookFunction]:
        """Return the functions that this plan wants the engine to call at a stage of the run, in order."""
        return [hook.function for hook in self.hooks if hook.stage is stage]


def reversed_actions(actions: Sequence[Action]) -> List[Action]:
    """Return the actions that undo these: the inverses, last first, and then those that have no inverse.

    An action with no inverse, such as `systemctl daemon-reload`, is run again so that the host notices the restored
    files.
    """
    inverses = [action.reversed() for action in reversed(actions) if action.inverse]
    repeated = [action for action in actions if not action.inverse]
    return inverses + repeated


def text_file(path: str, text: Optional[str], mode: int = 0o644) -> File:
    """Return a file of root's with this text, or an absent file if the text is None."""
    if text is None:
        return File(path)
    return File(path, encode_content(path, text), mode)


def encode_content(path: str, text: str) -> bytes:
    """Return the bytes to write to a file. Raise PolicyError if there are more than a later run would read."""
    content = text.encode("utf-8", "surrogateescape")
    if len(content) > limits.FILE_BYTES:
        raise PolicyError(
            f"{path} would have {len(content)} bytes, and the limit is {limits.FILE_BYTES}."
            " Shorten the lists that it is made from."
        )
    return content
