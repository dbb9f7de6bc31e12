"""A grant that would outlive its end, and a lock that does not hold."""

from typing import Iterator

from .._access.model import Access
from .._access.person import Person
from .._base.paths import UPKEEP
from .._host import grants, locked, polkit_files
from .notes import Notes

GRACE_SECONDS = 60  # for the timer to do its work


def gather(access: Access, notes: Notes) -> None:
    host = access.host
    timed = [grant for grant in grants.stored(host).values() if grant.end]
    stopped = grants.stopped_timers(host, sorted({grant.end for grant in timed}))
    for grant in timed:
        cure = f"Run the policy again, and see 'journalctl -u {grants.STEM}-{grant.end}'."
        if grant.end + GRACE_SECONDS < host.now():
            notes.finding("grant_overdue", f"The grant {grant.name} ended at {grant.until}, but is still there.", cure)
        elif not grant.has_ended(host) and (grant.end in stopped or not host.is_file(UPKEEP)):
            notes.finding("grant_overdue", f"No timer will take the grant {grant.name} away at {grant.until}.", cure)
    for person in (access.person(user.name) for user in locked.users(host) if host.user(user.name)):
        doors = " and ".join(_open_doors(person))
        if doors:
            notes.finding("lock_incomplete", f"{person.name} is locked, but not out of {doors}.", "Lock them again.")


def _open_doors(person: Person) -> Iterator[str]:
    access = person.access
    yield from ["Cockpit"] if person.login.doors else []
    yield from ['"Connect to"'] if access.logins.connects(person.identity) else []
    yield from ["sudo"] if any(not person.way_of(grant).blocked_by for grant in person.all_grants()) else []
    has_polkit = polkit_files.is_installed(access.host) or access.host.is_folder(polkit_files.LOCAL_AUTHORITY)
    yield from ["polkit"] if has_polkit and not access.polkit.refuses(person.identity) else []
