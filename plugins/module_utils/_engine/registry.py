# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find features by their entries in the index, and import each only when it is needed.

Every import costs time on every host, and most runs need only a few features.
"""

from typing import TYPE_CHECKING, List, Optional, Type

from .._base import importer
from .._base.errors import Errors
from .._base.feature_index import FEATURES
from .._host.view import Host
from .feature import Feature, Planner

if TYPE_CHECKING:
    from .._model.access import Access
    from .._model.host_model import NamedPerson


def load(name: str) -> Type[Feature]:
    """Import a feature, and return its class."""
    entry = FEATURES[name]
    feature: Type[Feature] = getattr(importer.load(entry.module), entry.class_name)
    return feature


def overriding(method: str) -> List[Type[Feature]]:
    """Return the features that override one of feature.HOST_METHODS, in the order of planning."""
    return [load(name) for name, entry in FEATURES.items() if method in entry.host_methods]


def followers_of(key: str) -> List[Planner]:
    """Return the planners of the features that list a policy key in FOLLOWS, with none of their own keys set.

    This is for a run that changes that key's files alone.
    """
    planners: List[Planner] = []
    for name, entry in FEATURES.items():
        if key in entry.follows:
            follower = load(name)({}, Errors())
            planners.append(follower.plan)
    return planners


def access_model(host: Host, current: "Optional[Access]" = None) -> "Access":
    """Return the model of who can do what on a view. It reuses what it can of `current`, the current view's model."""
    from .._model.access import Access

    return Access(host, _named_people, current)


def _named_people(host: Host) -> "List[NamedPerson]":
    """Return the users and groups that the features have stored on the host, such as those with a grant."""
    people: List[NamedPerson] = []
    for feature in overriding("named_people"):
        people.extend(feature.named_people(host))
    return people
