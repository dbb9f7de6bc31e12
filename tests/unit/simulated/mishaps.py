"""A disk error or a kill in the middle of a run."""

import contextlib
import errno

from .filesystem import failure

LASTING = ("/etc", "/var", "/usr")


class Killed(BaseException):
    pass


@contextlib.contextmanager
def _watching(machine, watcher):
    machine.fs.watchers.append(watcher)
    try:
        yield
    finally:
        machine.fs.watchers.remove(watcher)


def changes_of(machine, module="policy", /, **arguments):
    """Run a module, and return each change of a name on the disk as its operation and its path."""
    changes = []
    with _watching(machine, lambda *change: changes.append(change)):
        machine.module(module, **arguments)
    return [(operation, path) for operation, path in changes if path.startswith(LASTING)]


def order_of_writing(machine, /, **policy):
    """Apply a policy, and return the names of the files that it replaced or removed, in that order."""
    changes = []
    with _watching(machine, lambda *change: changes.append(change)):
        files = machine.policy(**policy)["files"]
    return [path.rpartition("/")[2] for _operation, path in changes if path in files]


def _is_due(when):
    """`when` is a path that is about to be replaced or removed, or how many changes on the disk succeed first."""
    seen = []

    def is_due(_operation, path):
        if not path.startswith(LASTING):
            return False
        seen.append(path)
        return when in (len(seen) - 1, path)

    return is_due


def disk_error(machine, when):
    """Within this block, one change on the disk fails."""
    is_due = _is_due(when)
    errors = []

    def watcher(operation, path):
        if not errors and is_due(operation, path):
            errors.append(failure(errno.ENOSPC, path))
            raise errors[0]

    return _watching(machine, watcher)


def kill(machine, when, module="policy", /, **arguments):
    """Run a module, and kill it. Its exception handlers still run, but change no file and start no program."""
    is_due = _is_due(when)
    programs = dict(machine.programs)
    is_dead = False

    def die(*_arguments):
        raise Killed

    def watcher(operation, path):
        nonlocal is_dead
        is_dead = is_dead or is_due(operation, path)
        if is_dead and not path.startswith("/proc"):
            machine.programs.update(dict.fromkeys(programs, die))
            die()

    with _watching(machine, watcher), contextlib.suppress(Killed):
        machine.attempt(module, **arguments)
    machine.programs.update(programs)
    assert is_dead, f"the run never came to {when}"
