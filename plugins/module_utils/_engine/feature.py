# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What the engine knows about a feature: the base class that each one in _features extends."""

from typing import (
    TYPE_CHECKING,
    Callable,
    Container,
    List,
    Mapping,
    NamedTuple,
    Sequence,
    Tuple,
    Type,
    TypeVar,
)

from .._base.errors import Errors
from .._base.fields import Layer, Record
from .._base.plan import Plan, Step
from .._host.view import Host

if TYPE_CHECKING:
    from .._model.access import Access
    from .._model.host_model import NamedPerson

T = TypeVar("T")

Planner = Callable[[Host], Plan]

# The methods that concern what a host already stores, and so are called whether or not the policy sets the feature's
# keys. The index lists the features that override each one, so that only those are imported.
HOST_METHODS = ("named_people", "refuse_lockout", "complete_rollback", "reconcile", "expired_access")


class PolicyCheck:
    """Collects what the features find wrong with a policy when there is no host to look at."""

    def __init__(self, requests: Sequence[object], allow_lockout: bool) -> None:
        self._requests = requests
        self.allow_lockout = allow_lockout
        self.errors: List[str] = []
        self.warnings: List[str] = []

    def requests(self, kind: Type[T]) -> List[T]:
        """Return the requests of one type that the policy's features make."""
        return [request for request in self._requests if isinstance(request, kind)]


class ExpiredAccess(NamedTuple):
    """Access that a host finds it has to take away, because its time is up or because an undo withdrew it."""

    notes: Sequence[str] = ()  # for the log
    # These planners run before anything else, so they must need no free space, no directory and no other record.
    rule_removals: Sequence[Planner] = ()
    # These run next, and still without waiting for other runs. They close the rest, and end the sessions.
    closing: Sequence[Planner] = ()


class Feature(Record):
    """One part of the policy. Its fields are the policy's keys, and it sees no other feature's keys.

    A feature affects another in one way only: it plans files and makes requests, and the other reads those from the
    planned host, with the functions in the first one's state.py. The other names it in FOLLOWS, so that it is planned
    whenever this one is.
    """

    NAME = ""  # the feature's name in the index, and the "area" in the markers of its files
    FOLLOWS: Sequence[str] = ()  # keys that make the engine plan this feature too, even if its own keys are not set
    FOLDERS: Sequence[str] = ()  # where its files are looked for when one of its keys is no longer set
    TRACE = ""  # a pattern that finds those files by path or content, if they carry no marker
    MERGES = False  # whether a second policy adds to the first, instead of replacing it
    # For files that another program writes to: the start of their paths, and a pattern for the lines that it changes.
    # When such a file is read, only the pattern's first group is kept.
    VOLATILE_TEXT: Sequence[Tuple[str, bytes]] = ()

    def __init__(self, layers: Mapping[str, Sequence[Layer]], errors: Errors, pruned: Container[str] = ()) -> None:
        """Read the feature's keys. Those in `pruned` are empty only because they are not set and prune is on."""
        self.pruned = pruned
        variables = []
        for key in self.declared_fields():
            variables += [layer.where for layer in layers.get(key, ())]
        super().__init__(layers, errors, " and ".join(variables))

    def plan(self, host: Host) -> Plan:
        """Return what the feature wants on a host. The view shows the plans of the features before it."""
        raise NotImplementedError

    def requests(self) -> Sequence[object]:
        """Return what the feature asks of other features, as far as its keys alone say, for a check with no host."""
        return ()

    def check(self, check: PolicyCheck) -> None:
        """Add the errors and warnings that need no host, but that reading the keys does not show."""

    @staticmethod
    def may_have_written(host: Host, key: str) -> bool:
        """Return False if the feature's files on the host hold nothing that this policy key wrote.

        A feature whose keys share their files overrides this, so that no warning blames the wrong unset key.
        """
        return True

    @staticmethod
    def named_people(host: Host) -> Sequence["NamedPerson"]:
        """Return the users and groups in what the feature stores on a host, so that the access model covers them."""
        return ()

    @staticmethod
    def refuse_lockout(before: "Access", after: "Access") -> None:
        """Raise PolicyError if a change, whoever planned it, would leave nobody able to log in."""

    @staticmethod
    def complete_rollback(host: Host, plan: Plan, where: str) -> Plan:
        """Return the plan of a rollback with the checks and restarts added that the feature's files need.

        `where` names the rollback in error messages.
        """
        return plan

    @staticmethod
    def reconcile(host: Host, keep_restrictions: bool) -> Plan:
        """Plan what the feature's stored records call for, after time has passed or old files were put back.

        With `keep_restrictions`, a restriction that is in force stays, even if the old files do not have it.
        """
        return Plan()

    @staticmethod
    def expired_access(host: Host, undone_steps: Sequence[Step]) -> ExpiredAccess:
        """Return what has run out on a host. `undone_steps` are those that an undo has just reversed, oldest first.

        Only features that override this are asked.
        """
        raise NotImplementedError
