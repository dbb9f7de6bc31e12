# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The file in which a feature stores the accounts that it follows. It holds a marker's keys and lists, as JSON."""

import json
from typing import Any, Dict, Iterable, List, Mapping, Optional, Sequence

from .._base.plan import File, text_file
from .._formats import marker
from . import pins, records
from .followed import Followed
from .view import Host

MODE = 0o600

Record = Dict[str, List[Followed]]  # by the name of the option that lists the accounts


def read(host: Host, path: str, list_names: Sequence[str]) -> Optional[Record]:
    """Return the named lists of a record, or None if it is missing or damaged.

    Raise PolicyError if a later release wrote it.
    """
    stored = records.read(host, path, marker.FORMAT)
    if stored is None:
        return None
    try:
        return {name: from_json(stored[name]) for name in list_names}
    except (KeyError, TypeError):
        return None


def plan_file(path: str, area: str, record: Mapping[str, Sequence[Followed]]) -> File:
    """Return the file that stores these lists for the feature `area`."""
    stored = marker.fields(area)
    for name, accounts in record.items():
        stored[name] = to_json(accounts)
    return text_file(path, json.dumps(stored, sort_keys=True) + "\n", MODE)


def damage_warning(where: str, path: str) -> str:
    """Return the warning of a run that rebuilds a damaged record."""
    return (
        f"{where}: the record {path} is damaged or missing, and this run rebuilds it from the PAM rules."
        " Check that the policy has the new name of each account that was renamed."
    )


def to_json(accounts: Iterable[Followed]) -> List[Dict[str, Any]]:
    """Return the accounts as hosts store them, in a fixed order."""
    entries = []
    for account in sorted(accounts, key=lambda account: (account.pin.name, account.pin.id or 0)):
        (entry,) = pins.to_json([account.pin])
        entries.append({**entry, "now": account.current_name, "local": account.is_local, "deleted": account.is_deleted})
    return entries


def from_json(entries: object) -> List[Followed]:
    """Read what `to_json` wrote. Raise KeyError or TypeError if it is damaged."""
    return [_account_from_json(entry) for entry in _as_list(entries)]


def _account_from_json(entry: Dict[str, Any]) -> Followed:
    """Read one account. Raise KeyError or TypeError if it is damaged."""
    (pin,) = pins.from_json([entry])
    account = Followed(pin, entry["now"], entry["local"], entry["deleted"])
    has_flags = isinstance(account.is_local, bool) and isinstance(account.is_deleted, bool)
    has_names = isinstance(account.current_name, str) and account.current_name and pin.name
    if not has_flags or not has_names or isinstance(pin.id, bool):
        raise TypeError(entry)
    return account


def _as_list(value: object) -> List[Any]:
    """Return the value if it is a list. Raise TypeError otherwise."""
    if not isinstance(value, list):
        raise TypeError(value)
    return value
