"""The policy's keys and their layers, which need no area's code."""

from typing import Mapping, Sequence

from .._base.fields import Layer
from .._base.values import Options
from .index import AREAS

Layers = Mapping[str, Sequence[Layer]]  # by key

KEYS = [key for entry in AREAS.values() for key in entry.keys if not key.startswith("_")]


def layers_of(options: Options) -> Layers:
    """The role passes its variables apart, so that they merge here and errors can name them."""
    layers = {key: [Layer(key, value)] for key, value in options.items() if value is not None}
    for key, variables in (options.get("_layers") or {}).items():
        layers[key] = [Layer(name, variables[name]) for name in sorted(variables)]
    return layers
