# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Write plans straight to the host, with no journal and no undo. An error stops only what depends on it."""

from typing import Dict, List, Sequence

from .._base.errors import error_message
from .._base.plan import Plan
from .._host.disk import read_file
from .._transaction import files
from .change import Change
from .settings import RunMode


class DirectWriter:
    """Writes the plans of one change, and remembers what failed."""

    def __init__(self, change: Change, mode: RunMode) -> None:
        self.change = change
        self.mode = mode
        self._errors: Dict[str, OSError] = {}  # by path

    def write(self, plans: Sequence[Plan]) -> None:
        """Write these plans of the change, one after the other."""
        for plan in plans:
            self._write_plan(plan)
            for folder in plan.folders:
                files.remove_folder_if_empty(folder)

    def written_paths(self) -> List[str]:
        """Return the paths of the change that now are as planned."""
        return [path for path in self.change.paths if self._is_as_planned(path)]

    def failures(self) -> List[str]:
        """Return a sentence for each error that has kept a file from reaching its final state."""
        sentences = []
        for path, error in self._errors.items():
            if not self._is_as_planned(path):
                sentences.append(f"{path} could not be changed: {error_message(error)}")
        return sentences

    def _write_plan(self, plan: Plan) -> None:
        """Write one plan's files, and then make its removals.

        After an error the removals are left out, because what could not be changed may still need those files.
        """
        writes = [*plan.interim, *(file for file in plan.files if file.exists)]
        removals = [file for file in plan.files if not file.exists]
        has_failed = False
        for file in [*writes, *removals]:
            if has_failed and not file.exists:
                continue
            try:
                if read_file(file.path) != file:
                    files.put_even_if_full(file, self.mode.relabel)
            except OSError as error:
                self._errors[file.path] = error
                has_failed = True

    def _is_as_planned(self, path: str) -> bool:
        return read_file(path) == self.change.host.file(path)
