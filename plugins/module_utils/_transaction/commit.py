"""Journal a change, write it, verify it, and undo it on any failure."""

import contextlib
import os
from typing import Callable, ContextManager

from .._base.errors import Refusal, describe
from .._formats.text import to_bytes
from .._host.machine import Host, read_file
from . import files, journal, programs, services, timer, undo
from .journal import Entry, Record

Relabel = Callable[[str, str], None]  # gives a new file the SELinux label of the path that it is for


def commit(
    host: Host,
    record: Record,
    seconds: int,
    relabel: Relabel,
    database_locks: ContextManager[object],
    verify: Callable[[], None],
    final_state: str = journal.CONFIRMED,
) -> None:
    # An earlier release's program could not read this entry, and so could undo nothing.
    if record.deadline or os.path.exists(programs.REVERT):
        programs.install(programs.REVERT, undo.__name__)
    entry = journal.begin(record)
    try:
        with database_locks:  # an action may write to a database, and so does the undo
            _prepare(entry, record, relabel)
            if record.deadline:
                timer.arm(host, entry.number, seconds, record.deadline)
            for index in range(len(record.steps)):
                _switch(entry, record, index)
        for action in record.actions:
            services.perform(host, action)
        verify()
        if record.deadline:
            entry.become(journal.PENDING)
        else:
            _settle(entry, record, final_state)
    except BaseException as error:
        outcome = _abort(host, entry, record)
        if isinstance(error, (Refusal, OSError)):
            raise Refusal(f"{describe(error)} {outcome}") from None
        raise
    journal.trim()


def confirm(host: Host, newest: Entry) -> None:
    """A change that works with the earlier ones in force confirms those too."""
    for entry in journal.in_state(journal.PENDING):
        if entry.number <= newest.number:
            disarm(host, entry)
    journal.trim()


def disarm(host: Host, entry: Entry) -> None:
    _settle(entry, entry.read())
    timer.disarm(host, entry.number)


def _prepare(entry: Entry, record: Record, relabel: Relabel) -> None:
    """All that needs disk space comes before the first file is replaced."""
    for index, step in enumerate(record.steps):
        if step.after.exists:
            waiting = undo.spare_path(entry, record, index, "new")
            try:
                files.create(waiting, step.after)
            except OSError as error:
                raise OSError(error.errno, error.strerror, step.after.path) from None
            relabel(waiting, step.after.path)


def _switch(entry: Entry, record: Record, index: int) -> None:
    before, after = record.steps[index]
    if read_file(before.path) != before:
        raise Refusal(f"{before.path} was changed by someone else during this run. Run again.")
    if before.exists:
        with contextlib.suppress(OSError):  # without the link, an undo writes the journal's copy
            os.link(
                to_bytes(before.path), to_bytes(undo.spare_path(entry, record, index, "old")), follow_symlinks=False
            )
    if after.exists:
        files.move(undo.spare_path(entry, record, index, "new"), after.path)
    else:
        files.remove(after.path)


def _settle(entry: Entry, record: Record, state: str = journal.CONFIRMED) -> None:
    undo.tidy(entry, record, record.emptied_folders)
    entry.become(state)


def _abort(host: Host, entry: Entry, record: Record) -> str:
    try:
        notes = undo.restore(host, entry, record)
        timer.disarm(host, entry.number)
        entry.become(journal.ABORTED)
    except (Refusal, OSError) as error:
        return f"Undoing the change failed too: {describe(error)} The next run will finish undoing it."
    return " ".join(["The change was undone.", *notes])
