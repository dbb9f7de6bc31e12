# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Turn the options of the policy module into the planners of one run."""

import functools
from typing import List

from .._base.errors import Errors
from .._base.values import Options
from . import orphans
from .feature import Planner
from .keys import KEYS, layers_of
from .policy import Policy


def policy_planners(options: Options) -> List[Planner]:
    """Return a planner for each feature that the options concern. Raise all errors in the options together."""
    layers = layers_of(options)
    prune = options.get("prune")
    pruned = []
    if prune:
        pruned = [key for key in KEYS if key not in layers]

    errors = Errors()
    policy = Policy(layers, errors, pruned)
    errors.raise_if_any()

    planners: List[Planner] = [feature.plan for feature in policy.features]
    if prune is None:  # neither true nor false, so warn of the files that unset keys left behind
        variable_prefix = options.get("_prefix") or ""
        planners.append(functools.partial(orphans.plan_warnings, policy.unset_keys, variable_prefix))
    return planners
