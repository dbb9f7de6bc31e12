"""A whole policy: read with no host, and then planned area by area.

An area is imported only when it has a part to play, since every run on every host pays for each import.
"""

from typing import Collection, Dict

from .._areas.support.area import Area, area_class
from .._base.errors import Errors
from .._base.fields import Layer
from .._host.machine import Host
from .index import AREAS
from .keys import KEYS, Layers
from .order import ORDER


class Policy:
    def __init__(self, layers: Layers, errors: Errors, pruned: Collection[str] = ()) -> None:
        """The keys that are `pruned` count as empty."""
        given = {**{key: [Layer(key, None)] for key in pruned}, **layers}
        self.unset = [key for key in KEYS if key not in given]
        self.areas: Dict[str, Area] = {
            name: area_class(name)(given, errors, pruned)
            for name in ORDER
            if any(key in given for key in (*AREAS[name].keys, *AREAS[name].follows))
        }

    def plan(self, host: Host) -> Host:
        """The host as it would then be."""
        for area in self.areas.values():
            host = host.after(area.plan(host))
        return host


def read(layers: Layers, errors: Errors, prune: bool) -> Policy:
    return Policy(layers, errors, [key for key in KEYS if prune and key not in layers])
