# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Share one answer between all the people who have the same rules."""

from typing import Generic, Hashable, TypeVar

T = TypeVar("T")


class Representative(Generic[T]):
    """One person who stands for everyone with the same key, as an argument of a `@cached` function.

    Two representatives are equal if their keys are. The function therefore runs for the first person with a key, and
    the others get that result. This keeps the model fast when many people have the same rules.
    """

    def __init__(self, person: T, key: Hashable) -> None:
        self.person = person
        self.key = key
        self._hash = hash(key)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Representative) and self.key == other.key
