# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Builds a policy that describes what a host has now.

Each piece of the policy is planned in check mode first, and is kept only if applying it would change no access.
"""

from typing import TYPE_CHECKING, List, Optional, Sequence

from .._base.errors import PolicyError, error_message
from .._base.plan import Hook, Plan, Stage
from .._engine import planners
from .._engine.run import Run
from .._engine.settings import RunMode
from .._host import cockpit, conf_settings
from .._host.sudo.tree import DROPINS
from .._host.view import Host
from . import applications, cockpit_files, delegations, other_rules, sudoers
from .piece import Json, Piece, left_out

if TYPE_CHECKING:
    from .._model.effects import Effects

MAX_EFFECTS_SHOWN = 3
# In the order of adoption: what to name if the reading fails, and the function that yields the pieces of one key.
READERS = (
    (DROPINS, applications.read),
    (DROPINS, sudoers.read),
    ("the stored delegations", delegations.read),
    (cockpit.DENY_LIST, cockpit_files.read_login),
    (cockpit.CONF, cockpit_files.read_conf),
    (DROPINS, other_rules.read),
)


def adopt_host() -> Json:
    """Return the module's result: a policy for this host, and a line for each thing that the policy leaves out."""
    adoption = Adoption()
    host = Host()
    for source, read in READERS:
        try:
            pieces = list(read(host))
        except (PolicyError, OSError) as error:
            pieces = [left_out(source, f"It cannot be read: {error_message(error)}")]
        adoption.adopt_key(pieces)

    policy = dict(adoption.policy)
    # An empty `conf` is only the first step of adopting cockpit.conf. Drop it if no setting followed.
    if not policy.get("conf"):
        policy.pop("conf", None)
    return {
        "changed": False,
        "policy": policy,
        "left_out": [f"{piece.source}: {piece.reason}" for piece in adoption.left_out],
    }


class Adoption:
    """The policy so far, and the pieces that were left out of it."""

    def __init__(self) -> None:
        self.policy: Json = {}
        self.left_out: List[Piece] = []

    def adopt_key(self, pieces: Sequence[Piece]) -> None:
        """Add as many pieces (files or settings) of one policy key as possible, and note the rest as left out.

        A piece is required if the key cannot be set without it. If a required piece cannot be added, none is added.
        """
        self.left_out += [piece for piece in pieces if piece.policy is None]
        objection = self._add_required([piece for piece in pieces if piece.is_required])
        if objection:
            for piece in pieces:
                if piece.policy and not piece.is_one_setting:
                    self.left_out.append(left_out(piece.source, objection))
            return
        self._add_optional([piece for piece in pieces if piece.policy and not piece.is_required])

    def _add_required(self, pieces: Sequence[Piece]) -> Optional[str]:
        """Add all the pieces without which a policy key cannot be set and return None, or add none and say why."""
        for piece in pieces:
            if piece.policy is None:
                return f"Setting its key in a policy would remove {piece.source}."
        return self._try_to_add(pieces)

    def _add_optional(self, pieces: Sequence[Piece]) -> None:
        """Add the pieces that change no access when the policy is tried in check mode, and leave out the rest.

        Trials are slow and most pieces pass. So all are tried together, and a list that fails is split in half.
        """
        objection = self._try_to_add(pieces)
        if not objection:
            return
        if len(pieces) == 1:
            self.left_out.append(left_out(pieces[0].source, objection))
            return
        middle = len(pieces) // 2
        self._add_optional(pieces[:middle])
        self._add_optional(pieces[middle:])

    def _try_to_add(self, pieces: Sequence[Piece]) -> Optional[str]:
        """Add the pieces and return None, or say why the policy with them would be refused or would change access."""
        if not pieces:
            return None
        policy = self.policy
        for piece in pieces:
            policy = _merge(policy, piece.policy or {})
        objection = _find_objection(policy)
        if not objection:
            self.policy = policy
        return objection


def _merge(policy: Json, addition: Json) -> Json:
    """Return a new mapping with the keys of both. Where both have a key, its two mappings are merged in turn."""
    merged = dict(policy)
    for key, value in addition.items():
        if key in policy:
            merged[key] = _merge(policy[key], value)
        else:
            merged[key] = value
    return merged


class UnlistedChangeError(PolicyError):
    """Stops a trial that would change something which a run's effects do not list. The message names the change."""


def _find_objection(policy: Json) -> Optional[str]:
    """Plan a policy in check mode. Return why it would be refused or would change access, or None if it is harmless."""
    try:
        # With `prune: false`, the keys that the policy lacks are neither removed nor warned about.
        trial_planners = [*planners.policy_planners({**policy, "prune": False}), _plan_extra_checks]
        result = Run(RunMode(check_mode=True, allow_lockout=True)).apply(trial_planners)
    except UnlistedChangeError as change:
        return f"Rolling it out would change {change}."
    except PolicyError as error:
        one_line = " ".join(str(error).split())
        return f"A policy with it would be refused: {one_line}"

    descriptions = []
    for effect in result["effects"]:
        subject = effect.get("user") or f"group {effect['group']}"
        descriptions.append(f"{subject} {effect['change']} {effect['what']}")
    if not descriptions:
        return None
    shown = list(dict.fromkeys(descriptions))[:MAX_EFFECTS_SHOWN]
    return f"Rolling it out would change access: {', '.join(shown)}."


def _plan_extra_checks(_host: Host) -> Plan:
    """Return a plan that writes nothing, and stops the run if cockpit.conf settings or login methods would change.

    A run's list of effects shows neither kind of change.
    """
    return Plan(hooks=[Hook(Stage.PLANNED, _require_same_settings), Hook(Stage.COMPARED, _require_same_login_methods)])


def _require_same_settings(host: Host) -> List[str]:
    """Raise UnlistedChangeError if the planned files would change the cockpit.conf settings that Cockpit obeys.

    `host` shows the planned files. The result is always empty: a plan's hook returns warnings, and this one has none.
    """
    before = conf_settings.normalized(host.current())
    after = conf_settings.normalized(host)
    changed_settings = []
    for section, key in sorted({*before, *after}):
        if before.get((section, key)) != after.get((section, key)):
            changed_settings.append(f"[{section}] {key}")
    if changed_settings:
        raise UnlistedChangeError("what Cockpit obeys: " + ", ".join(changed_settings))
    return []


def _require_same_login_methods(effects: "Effects") -> List[str]:
    """Raise UnlistedChangeError if a user whom the host lists would gain or lose a login method.

    A plan that changes only sudoers drop-ins cannot do that, and is not checked. The result is always empty: a plan's
    hook returns warnings, and this one has none.
    """
    changes_more_than_sudoers = effects.after.changed_paths(lambda path: not path.startswith(DROPINS))
    if not changes_more_than_sudoers:
        return []
    for identity in effects.after.listed_users:
        if effects.before.person_for(identity).login.methods != effects.after.person_for(identity).login.methods:
            raise UnlistedChangeError(f"how {identity.name} can log in")
    return []
