# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A whole policy: it is read and checked with no host, and then planned feature by feature."""

from typing import Collection, List

from .._base.errors import Errors
from .._base.feature_index import FEATURES
from .._base.fields import Layer
from .._host.view import Host
from . import registry
from .feature import Feature, PolicyCheck
from .keys import KEYS, Layers


class Policy:
    """The features that a policy concerns: those whose keys it sets, and those that follow such a key."""

    def __init__(self, layers: Layers, errors: Errors, pruned: Collection[str] = ()) -> None:
        """Create each feature whose own keys, or keys that it follows, are set in the layers.

        What is wrong with the layers is added to `errors`. The keys in `pruned` count as set and empty.
        """
        given = dict(layers)
        for key in pruned:
            given.setdefault(key, [Layer(key, None)])
        self.unset_keys = [key for key in KEYS if key not in given]
        self.features: List[Feature] = []
        for name, entry in FEATURES.items():
            if any(key in given for key in [*entry.keys, *entry.follows]):
                self.features.append(registry.load(name)(given, errors, pruned))

    def check(self, allow_lockout: bool) -> PolicyCheck:
        """Return what is wrong with the keys together, as far as that needs no host."""
        requests: List[object] = []
        for feature in self.features:
            requests.extend(feature.requests())
        check = PolicyCheck(requests, allow_lockout)
        for feature in self.features:
            feature.check(check)
        return check

    def planned_host(self, host: Host) -> Host:
        """Return the host as it would be under this policy."""
        for feature in self.features:
            host = host.with_plan(feature.plan(host))
        return host
