# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Hand a reviewed change to the transaction, with the checks that decide whether it stays."""

import contextlib
import time
from typing import Any, Dict, List, Optional, Sequence

from .._base.plan import File, Stage
from .._transaction import commit as transaction
from .._transaction import files, journal, services
from . import host_programs, transactions
from .change import Change
from .restart import Restart
from .review import Review
from .settings import RunMode


class Commit:
    """Writes one change. If a check fails afterwards, the transaction undoes the change and raises."""

    def __init__(self, change: Change, review: Review, mode: RunMode, restart: Restart, warnings: List[str]) -> None:
        self.change = change
        self.review = review
        self.mode = mode
        self.restart = restart
        self.warnings = warnings

    def write(
        self, order: Sequence[File], database_locks: contextlib.ExitStack, undoes: Optional[int]
    ) -> Dict[str, Any]:
        """Write the files in this order, and return the value of `transaction`.

        `undoes` is the number of the journal entry that this change rolls back, if it is a rollback.
        """
        host = self.change.host
        seconds = self._seconds_to_confirm()
        self._warn_of_unconfirmed_change()
        record = self._journal_record(order, seconds, undoes)

        host_programs.install(self.change)
        final_state = journal.INDEPENDENT if self.mode.is_independent else journal.CONFIRMED
        transaction.commit(host, record, seconds, self.mode.relabel, database_locks, self._verify, final_state)

        if seconds:
            return transactions.describe(record, journal.PENDING)
        return transactions.describe(record, journal.CONFIRMED)

    def _seconds_to_confirm(self) -> int:
        """Return the time after which the host undoes the change, or 0 if the change is final at once."""
        if self.mode.confirm_within and not self.change.host.has_systemd():
            self.warnings.append(
                "This host does not run systemd, so no timer guards the change: it is confirmed at once."
            )
            return 0
        return self.mode.confirm_within

    def _warn_of_unconfirmed_change(self) -> None:
        """Warn that undoing an earlier, unconfirmed change would undo this one too, unless this is independent."""
        if self.mode.is_independent:
            return
        earlier = transactions.describe_unconfirmed()
        if earlier:
            self.warnings.append(f"Change {earlier['id']} is unconfirmed. If it is undone, this one goes with it.")

    def _journal_record(self, order: Sequence[File], seconds: int, undoes: Optional[int]) -> journal.ChangeRecord:
        """Return all that the journal stores to make and undo this change.

        `seconds` is the time allowed for confirming it, or 0 for no deadline. For `order` and `undoes`, see `write`.
        """
        new_folders = set()
        for file in order:
            if file.exists:
                new_folders.update(files.missing_folders(file.path))
        restarts = self._restarts_for_undo()
        deadline = None
        if seconds:
            deadline = int(time.time()) + seconds + 1
        return journal.ChangeRecord(
            id=self.mode.change_id or transactions.new_change_id(),
            steps=self.change.steps(order),
            actions=self.change.actions,
            databases=self.change.databases,
            secrets=self.change.secrets,
            assets=self.change.assets,
            made_folders=sorted(new_folders),
            emptied_folders=self.change.folders,
            restarts=restarts,
            deadline=deadline,
            undoes=undoes,
        )

    def _restarts_for_undo(self) -> Dict[str, Optional[int]]:
        """Return the present process id of each service that an undo may restart, and None for the other services.

        The id is 0 for an idle service. An undo restarts a service only if it runs under another id by then.
        """
        is_probed = bool(self.change.hooks_at(Stage.RESTARTED))
        restarts: Dict[str, Optional[int]] = {}
        for service in self.change.restarts:
            process_id = services.main_process_id(self.change.host, service)
            # A check that connects to an idle service starts it on the new files, even if restart is false.
            is_started_by_probe = is_probed and not process_id
            if self.mode.restart or is_started_by_probe:
                restarts[service] = process_id
            else:
                restarts[service] = None
        return restarts

    def _verify(self) -> None:
        """Check the written change. The restart comes as late as it can, because it ends live sessions."""
        for check in self.change.hooks_at(Stage.WRITTEN):
            check(self.change.host)
        self.review.after_writing()
        self.restart.carry_out(self.change)
        if self.restart.outcome != "deferred":
            for probe in self.change.hooks_at(Stage.RESTARTED):
                probe(self.change.host)
