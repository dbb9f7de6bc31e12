# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The parts of a module's result that every kind of run has."""

from typing import Any, Dict, Sequence

from .._base.values import unique
from .change import Change
from .settings import RunMode

Result = Dict[str, Any]


def initial(change: Change, mode: RunMode) -> Result:
    """Return the start of the module's result. Its effects are empty until a review fills them in."""
    result = change.report()
    result["files"] = change.paths
    result["effects"] = []
    result["gained"] = {"groups": {}, "users": {}}
    result["lost"] = {"groups": {}, "users": {}}
    if mode.diff:
        from . import diff

        result["diff"] = diff.diffs(change)
    return result


def completed(result: Result, failures: Sequence[str], warnings: Sequence[str]) -> Result:
    """Return the result with its warnings. It is marked as failed if a part of the work had to be left out."""
    result = {**result, "_warnings": unique(warnings)}
    if failures:
        result["failed"] = True
        result["msg"] = " ".join([*unique(failures), "The rest is done."])
    return result
