"""What every area is."""

import importlib
from typing import Container, Mapping, Sequence, Type

from ..._base.errors import Errors
from ..._base.fields import Layer, Record
from ..._base.plan import Plan
from ..._host.machine import Host
from .requests import Setting


class Area(Record):
    """A record whose fields are keys of the policy. It sees no other area's keys."""

    FOLLOWS: Sequence[str] = ()  # keys whose plans it completes, even if its own are not set
    FOLDERS: Sequence[str] = ()  # where its files are looked for when a key is no longer set
    TRACE = ""  # a pattern that finds them there by path or content, if they carry no marker
    MERGES = False  # whether a second policy adds to the first, instead of replacing it

    def __init__(self, layers: Mapping[str, Sequence[Layer]], errors: Errors, pruned: Container[str] = ()) -> None:
        self.pruned = pruned  # the keys that are empty only because they are not set
        where = " and ".join(layer.where for name in self.declared() for layer in layers.get(name, ()))
        super().__init__(layers, errors, where)

    def plan(self, host: Host) -> Plan:
        raise NotImplementedError

    def settings(self) -> Sequence[Setting]:
        """What it needs in cockpit.conf on any host."""
        return ()

    @staticmethod
    def may_hold(host: Host, key: str) -> bool:
        """For keys that share their files: whether anything in them is this key's."""
        return True


def area_class(name: str) -> Type[Area]:
    """The area in this file of _areas."""
    module = importlib.import_module(f"{__name__.rsplit('.', 2)[0]}.{name}")
    (found,) = (one for one in Area.__subclasses__() if one.__module__ == module.__name__)
    return found
