# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Follow the users and groups that a restriction names from one run to the next, through renames and outages.

pins.py ties a name to an id. This file adds what became of that id, so that a later run needs no answer from a
directory to keep the restriction as it is.
"""

from typing import Iterable, List, NamedTuple, Optional, Sequence

from .._base import values
from . import accounts, names, pins
from .pins import Pin
from .view import Host

# The `given` of an account that is restricted although no name in the policy leads to it, because a record was lost.
NO_GIVEN_NAME = ""
MAX_NAMES_SHOWN = 20


class Followed(NamedTuple):
    """A pinned user or group, and what the host last knew about its id."""

    pin: Pin
    current_name: str  # the name that had the id when it was last seen
    is_local: bool = False  # False if it comes from a directory, or if that is not known
    is_deleted: bool = False  # a run saw that this local id was free, so whoever gets it next is someone else

    @property
    def id(self) -> Optional[int]:
        """The id to restrict, or None if there is none."""
        if self.is_deleted:
            return None
        return self.pin.id

    @property
    def is_renamed(self) -> bool:
        """Whether the id now has another name. The account was renamed, or its id was given to a new one."""
        return self.id is not None and self.current_name != self.pin.name


class Following(NamedTuple):
    """The result of following the names in one list."""

    accounts: List[Followed]  # what to restrict, and to store for the next run
    renamed: List[Followed]  # what to warn of, including accounts that the list also has under their new name


def follow(host: Host, given_names: Iterable[str], earlier: Sequence[Followed], *, is_group: bool) -> Following:
    """Return the accounts that these names stand for: those that have them now, and those that had them in `earlier`.

    An earlier account is let go once the list no longer has its old name, or has its new name too.
    """
    looked_up = look_up_all(host, given_names, earlier, is_group=is_group)
    named_directly = []
    for account in looked_up:
        if account.pin.given != NO_GIVEN_NAME and _has_pinned_name(host, account, is_group=is_group):
            named_directly.append(account)
    kept = _without_superseded(looked_up, named_directly)
    return Following(kept, [account for account in looked_up if account.is_renamed])


def look_up_all(
    host: Host, given_names: Iterable[str], earlier: Sequence[Followed], *, is_group: bool
) -> List[Followed]:
    """Return every account that has or had one of these names, each with what the host knows about its id now."""
    earlier_by_account = {(account.pin.name, account.pin.id): account for account in earlier}
    earlier_pins = [account.pin for account in earlier]
    wanted_pins = pins.pin_names(host, given_names, earlier_pins, is_group=is_group)
    if wanted_pins:
        wanted_pins += [pin for pin in earlier_pins if pin.given == NO_GIVEN_NAME]

    looked_up = []
    for pin in wanted_pins:
        known = earlier_by_account.get((pin.name, pin.id), Followed(pin, pin.name))
        looked_up.append(look_up_again(host, known._replace(pin=pin), is_group=is_group))
    return looked_up


def look_up_again(host: Host, account: Followed, *, is_group: bool) -> Followed:
    """Return the account with the name that its id has now. It stays as it is if a directory does not answer."""
    pin = account.pin
    if pin.id is None:
        return account
    if _has_id(host, pin.name, pin.id, is_group=is_group):
        return Followed(pin, pin.name, _is_local(host, pin.name, is_group=is_group))
    if account.is_deleted:
        return account

    holder = _holder_of_id(host, account, pin.id, is_group=is_group)
    if holder is None:
        return account._replace(is_deleted=account.is_local)
    return Followed(pin, holder, _is_local(host, holder, is_group=is_group))


def has_vanished(host: Host, account: Followed, *, is_group: bool) -> bool:
    """Return True if the host once knew the account, and now knows neither its name nor its id."""
    if account.pin.id is None or names.look_up(host, account.pin.name, is_group=is_group):
        return False
    return account.is_deleted or names.look_up(host, f"#{account.pin.id}", is_group=is_group) is None


def ids_of(followed: Iterable[Followed]) -> List[int]:
    """Return the ids to restrict, sorted and each once."""
    return sorted({account.id for account in followed if account.id is not None})


def recover_users(host: Host, restricted_ids: Iterable[int], restricted_names: Iterable[str]) -> List[Followed]:
    """Return the users whom a host's rules restrict by id and by none of these names, for a run that has no record.

    Their accounts were probably renamed. The old name is lost, so they stay restricted under their present one.
    """
    named_ids = {names.resolve(host, name, is_group=False).id for name in restricted_names}
    recovered = []
    for uid in sorted(set(restricted_ids) - named_ids):
        holder = names.look_up(host, f"#{uid}", is_group=False)
        if holder is not None:
            recovered.append(Followed(Pin(NO_GIVEN_NAME, holder.name, uid), holder.name))
        elif accounts.has_directory(host):  # which may be down
            recovered.append(Followed(Pin(NO_GIVEN_NAME, f"#{uid}", uid), f"#{uid}"))
    return recovered


def remembered_users(host: Host, restricted_ids: Iterable[int]) -> List[Followed]:
    """Return the names under which earlier runs found these ids in a directory, for a run that has no record."""
    wanted_ids = set(restricted_ids)
    remembered = []
    for label, (name, uid) in names.read_remembered_names(host).items():
        if uid in wanted_ids and not label.startswith("%"):
            remembered.append(Followed(Pin(label, name, uid), name))
    return remembered


def describe_rename(account: Followed, *, is_group: bool) -> str:
    """Return the sentence that says which name an id had and which it has now."""
    kind = "group" if is_group else "user"
    return (
        f"The {kind} {account.pin.name} was renamed to {account.current_name}, or its id {account.pin.id} was reused"
        f" for that {kind}."
    )


def warnings(where: str, following: Following, consequence: str, *, is_group: bool) -> List[str]:
    """Return warnings for the accounts that are restricted under another name than the policy gives.

    `consequence` says what holds for such an account, as in "is denied".
    """
    found = []
    kept = set(following.accounts)
    renamed = [account for account in following.renamed if account.pin.given != NO_GIVEN_NAME]
    for account in renamed[:MAX_NAMES_SHOWN]:
        advice = f"The entry for {account.current_name} now applies to it."
        if account in kept:
            advice = (
                f"So {account.current_name} {consequence}. After a rename, write the new name in the policy."
                f" After a reuse, remove {account.pin.given} from it."
            )
        found.append(f"{where}: {describe_rename(account, is_group=is_group)} {advice}")
    others = [f"{account.pin.name} (now {account.current_name})" for account in renamed[MAX_NAMES_SHOWN:]]
    if others:
        listed = values.short_list(others, MAX_NAMES_SHOWN)
        found.append(f"{where}: these were renamed too, or their ids were reused: {listed}.")

    recovered = [account.current_name for account in following.accounts if account.pin.given == NO_GIVEN_NAME]
    if recovered:
        found.append(
            f"{where}: each of these {consequence}, because a damaged record may have had it under an earlier name:"
            f" {values.short_list(recovered, MAX_NAMES_SHOWN)}. List it here. To release it, remove it after that run."
        )
    return found


def _without_superseded(followed: Sequence[Followed], named_directly: Sequence[Followed]) -> List[Followed]:
    """Leave out each earlier account that the list now names directly, and each deleted one whose name has a new id."""
    direct = set(named_directly)
    direct_accounts = {(account.pin.name, account.id) for account in direct}
    finished_spellings = {NO_GIVEN_NAME, *(account.pin.given for account in direct)}
    kept = []
    for account in followed:
        if account not in direct:
            if (account.current_name, account.id) in direct_accounts:
                continue
            if account.is_deleted and account.pin.given in finished_spellings:
                continue
        kept.append(account)
    return kept


def _has_pinned_name(host: Host, account: Followed, *, is_group: bool) -> bool:
    """Return True if the policy's name leads to this very account, or did so when the directory last answered."""
    resolved = names.resolve(host, account.pin.given, is_group=is_group)
    return account.id is not None and (resolved.name, resolved.id) == (account.pin.name, account.id)


def _has_id(host: Host, name: str, number: int, *, is_group: bool) -> bool:
    """Return True if the host has an account with exactly this name and this id."""
    account = names.look_up(host, name, is_group=is_group)
    return account is not None and (account.name, account.id) == (name, number)


def _holder_of_id(host: Host, account: Followed, number: int, *, is_group: bool) -> Optional[str]:
    """Return the name that has an id now, or None. Of several local names with that id, prefer the one last seen."""
    if _has_id(host, account.current_name, number, is_group=is_group):
        return account.current_name
    holder = names.look_up(host, f"#{number}", is_group=is_group)
    if holder is None:
        return None
    return holder.name


def _is_local(host: Host, name: str, *, is_group: bool) -> bool:
    path = accounts.GROUP if is_group else accounts.PASSWD
    return name in accounts.rows(host, path) or not accounts.has_directory(host)
