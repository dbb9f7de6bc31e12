"""`sudoers_exclusive` and `sudoers_keep`: no hand-written drop-in that the policy does not name."""

import fnmatch

from .._base import values
from .._base.fields import Maybe, flag, words
from .._base.plan import File, Plan
from .._host.machine import Host
from .._host.sudo import dropins
from .._host.sudo.tree import DROPINS, is_dropin
from .support.area import Area


def _pattern(where: str, value: object) -> str:
    name = values.text(where, value)
    bare = name[len(DROPINS) + 1 :] if is_dropin(name) else name
    return values.matching(where, bare, r"[^/]+", f"is not in {DROPINS}. Give a file's name, or a pattern for names.")


class SudoersExclusiveArea(Area):
    sudoers_exclusive = Maybe(
        flag(
            "Whether every hand-written file in C(/etc/sudoers.d) is removed, unless the policy names it. The files of"
            " packages and of this collection's modules stay."
        )
    )
    sudoers_keep = words(_pattern, "The hand-written files that stay all the same, as names or shell patterns.")

    def plan(self, host: Host) -> Plan:
        found = dropins.hand_written(host) if self.sudoers_exclusive else []
        dropped = (path for path, file in host.planned.items() if not file.exists and host.today().file(path).exists)
        return Plan(
            files=dropins.in_safe_order(host, [File(path) for path in found if not self._keeps(path)]),
            warnings=[
                f"{path} is removed although sudoers_keep matches it: that keeps only hand-written files which the"
                " policy does not name. To keep it, list it under sudoers."
                for path in dropped
                if is_dropin(path) and self._keeps(path)
            ],
        )

    def _keeps(self, path: str) -> bool:
        name = path.rpartition("/")[2]
        return any(name == pattern or fnmatch.fnmatchcase(name, pattern) for pattern in self.sudoers_keep)
