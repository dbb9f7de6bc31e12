# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The policy's keys and their layers. Nothing here imports a feature."""

from typing import Dict, List, Mapping, Sequence

from .._base.feature_index import ARGUMENTS
from .._base.fields import Layer
from .._base.values import Options

Layers = Mapping[str, Sequence[Layer]]  # by key

# A key that starts with an underscore is private: only the action plugin sets it.
KEYS = [key for key in ARGUMENTS if not key.startswith("_")]


def layers_of(options: Options) -> Layers:
    """Return, for each option that is set, its layers: the values to merge, each with the name of its source.

    A task gives each key once. The role passes each of its variables separately under `_layers`, so that they are
    merged on the host and an error can name the variable.
    """
    layers: Dict[str, List[Layer]] = {}
    for key, value in options.items():
        if value is not None:
            layers[key] = [Layer(key, value)]
    for key, variables in (options.get("_layers") or {}).items():
        layers[key] = [Layer(name, variables[name]) for name in sorted(variables)]
    return layers
