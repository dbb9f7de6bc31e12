# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`sudoers_exclusive` and `sudoers_keep`: remove every hand-written drop-in that the policy does not name."""

import fnmatch
import os
from typing import Iterator

from ..._base import values
from ..._base.fields import Maybe, flag, words
from ..._base.plan import File, Plan
from ..._catalog import managed_files
from ..._engine.feature import Feature
from ..._host.sudo import dropins
from ..._host.sudo.tree import DROPINS, is_dropin
from ..._host.view import Host


def _parse_name_pattern(where: str, value: object) -> str:
    """Return a drop-in's name or a shell pattern for names. It may be written with its folder, which is dropped."""
    name = values.text(where, value)
    if is_dropin(name):
        name = name[len(DROPINS + "/") :]
    return values.matching(where, name, r"[^/]+", f"is not in {DROPINS}. Give a file's name, or a pattern for names.")


class SudoersExclusiveFeature(Feature):
    """Removes the hand-written drop-ins that the features before it have not taken over."""

    NAME = "sudoers_exclusive"

    sudoers_exclusive = Maybe(
        flag(
            "Whether every hand-written file in C(/etc/sudoers.d) is removed, unless the policy names it. The files of"
            " packages and of this collection's modules stay."
        )
    )
    sudoers_keep = words(_parse_name_pattern, "The hand-written files to keep anyway, as names or shell patterns.")

    def plan(self, host: Host) -> Plan:
        """If sudoers_exclusive is on, remove each remaining hand-written drop-in that sudoers_keep does not match."""
        removals = []
        if self.sudoers_exclusive:
            removals = [File(path) for path in managed_files.hand_written(host) if not self._keeps(path)]
        return Plan(files=dropins.in_safe_order(host, removals), warnings=list(self._warn_of_other_removals(host)))

    def _warn_of_other_removals(self, host: Host) -> Iterator[str]:
        """Yield a warning for each drop-in that matches sudoers_keep, but that another feature plans to remove."""
        for path, file in host.planned.items():
            is_being_removed = not file.exists and host.current().file(path).exists
            if is_being_removed and is_dropin(path) and self._keeps(path):
                yield (
                    f"{path} is removed although sudoers_keep matches it: that keeps only hand-written files which the"
                    " policy does not name. To keep it, list it under sudoers."
                )

    def _keeps(self, path: str) -> bool:
        """Return True if sudoers_keep has the file's name, or a pattern that matches it."""
        name = os.path.basename(path)
        return any(name == pattern or fnmatch.fnmatchcase(name, pattern) for pattern in self.sudoers_keep)
