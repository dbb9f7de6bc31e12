# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Pin the names in a restriction to their ids, so that the restriction follows an account that is renamed.

A host cannot tell a renamed account from a new account that was given the id of a deleted one. Both stay restricted,
and followed.py tells the features to report them.
"""

from typing import Any, Dict, Iterable, List, NamedTuple, Optional, Sequence

from .._base import values
from . import names
from .view import Host


class Pin(NamedTuple):
    """A user's or group's name, and the id that it had when it was looked up."""

    given: str  # as the policy or the task spelt it
    name: str  # as the host spelt it, or as it was given if the host did not know it
    id: Optional[int]  # None if the host has never known the name


def pin_names(host: Host, given_names: Iterable[str], earlier: Sequence[Pin], *, is_group: bool) -> List[Pin]:
    """Return the pins for these names: the id that each has now, and every id that it has in `earlier`.

    So a name has several pins if its account was renamed and the name was then given to another account.
    An earlier pin is dropped once none of the names matches it.
    """
    earlier_by_name: Dict[str, List[Pin]] = {}
    for pin in earlier:
        for spelling in values.unique([pin.given, pin.name]):
            earlier_by_name.setdefault(spelling, []).append(pin)

    pins: Dict[Any, Pin] = {}  # by name and id, so that two spellings of one account give one pin
    for given in given_names:
        account = names.resolve(host, given, is_group=is_group)
        matching = [*earlier_by_name.get(given, ()), *earlier_by_name.get(account.name, ())]
        found = [Pin(str(given), pin.name, pin.id) for pin in matching if pin.id is not None]
        if account.id is not None or not found:
            found.append(Pin(str(given), str(account.name), account.id))
        for pin in found:
            pins.setdefault((pin.name, pin.id), pin)
    return list(pins.values())


def ids_of(pins: Iterable[Pin]) -> List[int]:
    """Return the pinned ids, sorted and each once."""
    return sorted({pin.id for pin in pins if pin.id is not None})


def to_json(pins: Iterable[Pin]) -> List[Dict[str, Any]]:
    """Return pins as hosts store them, in a fixed order."""
    ordered = sorted(pins, key=lambda pin: (pin.name, pin.id or 0))
    return [{"given": pin.given, "name": pin.name, "id": pin.id} for pin in ordered]


def from_json(stored: Iterable[Dict[str, Any]]) -> List[Pin]:
    """Read what `to_json` wrote. Raise KeyError or TypeError if it is damaged."""
    pins = []
    for entry in stored:
        pin = Pin(entry["given"], entry["name"], entry["id"])
        has_names = isinstance(pin.given, str) and isinstance(pin.name, str)
        if not has_names or not (pin.id is None or isinstance(pin.id, int)):
            raise TypeError(entry)
        pins.append(pin)
    return pins
