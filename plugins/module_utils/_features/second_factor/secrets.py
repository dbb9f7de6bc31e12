# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Decide which account gets which secret, and plan the files that hold the secrets."""

from typing import Dict, List, Mapping, NamedTuple, Sequence, Set

from ..._base import values
from ..._base.errors import PolicyError
from ..._base.plan import File, text_file
from ..._host import accounts, names
from ..._host.followed import Followed
from ..._host.view import Host
from . import secret_file
from .state import AREA


class SecretChoice(NamedTuple):
    """The path of the secret for each account. A name wins over an id."""

    by_name: Dict[str, str]
    by_uid: Dict[int, str]


def check_spellings(host: Host, secrets: Mapping[str, str]) -> None:
    """Raise PolicyError if two spellings of one user have different secrets."""
    secret_by_user: Dict[str, str] = {}
    for name, secret in secrets.items():
        user = names.resolve(host, name, is_group=False)
        if secret_by_user.setdefault(user.name, secret) != secret:
            raise PolicyError(
                f"{values.origin(name)}: {user.name} has another secret under another spelling. Keep one."
            )


def plan_files(owners: Sequence[Followed], secrets: Mapping[str, str]) -> List[File]:
    """Return a file for each owner's secret. The file keeps its path when the account is renamed."""
    files = {}
    for owner in owners:
        path = secret_file.path_of(owner.pin.name)
        files[path] = text_file(path, secret_file.render(AREA, secrets[owner.pin.given]), secret_file.MODE)
    return list(files.values())


def plan_other_removals(host: Host, wanted_files: Sequence[File]) -> List[File]:
    """Return the removal of each secret file on the host that is not in `wanted_files`."""
    wanted_paths = {file.path for file in wanted_files}
    return [File(path) for path in secret_file.all_paths(host) if path not in wanted_paths]


def choose(host: Host, owners: Sequence[Followed], asked_names: Set[str]) -> SecretChoice:
    """Return how PAM finds each owner's secret: by user id, except where several local names share that id.

    Among those, a name with a secret of its own uses that one. A name in `asked_names` with none gets none, so that it
    cannot borrow another's.
    """
    paths_by_uid: Dict[int, Dict[str, str]] = {}  # for each id, the paths by the owners' present names
    for owner in owners:
        if owner.id is not None:
            paths_by_uid.setdefault(owner.id, {})[owner.current_name] = secret_file.path_of(owner.pin.name)

    choice = SecretChoice({}, {})
    for uid, path_by_name in paths_by_uid.items():
        if len(path_by_name) == 1:
            (choice.by_uid[uid],) = path_by_name.values()
        else:
            choice.by_name.update(path_by_name)
    for twin in accounts.accounts_sharing_uid(host, [owner.current_name for owner in owners]):
        if twin in asked_names:
            choice.by_name[twin] = secret_file.NO_SECRET
    return choice
