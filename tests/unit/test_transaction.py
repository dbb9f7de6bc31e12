"""The transaction on a temporary folder, with commands that are only noted."""

import contextlib
import itertools
import json
import os
import stat

import pytest

from plugins.module_utils._base.errors import Refusal
from plugins.module_utils._base.plan import Action, File, Plan
from plugins.module_utils._formats import systemd
from plugins.module_utils._host.commands import Output
from plugins.module_utils._host.machine import Host
from plugins.module_utils._run import engine, review, settling
from plugins.module_utils._transaction import files, journal, locks, programs, services, timer, undo


class Killed(BaseException):
    pass


class NoReview(contextlib.nullcontext):
    """The real one would ask this machine's sudo."""

    is_rehearsed = True

    def __init__(self, change, *_arguments):
        super().__init__(self)
        self.beforehand, self.described, self.afterwards = change.order, dict, dict


class Machine:
    def __init__(self, folder):
        self.etc, self.commands, self.process, self.failing = folder / "etc", [], 7, ()
        self.etc.mkdir()
        for name in ("changed", "removed", "database"):
            (self.etc / name).write_text("old")

    def file(self, name, content=None):
        return File(str(self.etc / name), content, 0o600, os.getuid(), os.getgid())

    def plan(self, **more):
        written = [self.file(name, b"new") for name in ("database", "changed", "folder/added")]
        return Plan(files=[*written, File(str(self.etc / "removed"))], databases=[written[0].path], **more)

    def apply(self, plan, **mode):
        run = engine.Run(engine.Mode(diff=True, **mode))
        run.recover()
        return run.apply([lambda _host: plan])

    def roll_back(self):
        return settling.roll_back(engine.Run(engine.Mode(diff=True)), None)

    def state(self):
        found = ((path, path.is_file() and path.read_text()) for path in self.etc.rglob("*"))
        return {path.name: (text, stat.S_IMODE(path.stat().st_mode)) for path, text in found}

    def run(self, argv, **_options):
        if "--property=MainPID" in argv:
            return Output(0, f"MainPID={self.process}", "")
        self.commands.append(" ".join(argv))
        self.process += "try-restart" in argv
        return Output(int(argv[0] in self.failing), "", "")


@pytest.fixture
def machine(tmp_path, monkeypatch):
    made = Machine(tmp_path)
    for module, name in [
        (journal, "FOLDER"),
        (programs, "REVERT"),
        (undo, "UPKEEP"),
        (engine, "UPKEEP"),
        (systemd, "UNITS"),
        (timer, "STAMPS"),
    ]:
        monkeypatch.setattr(module, name, str(tmp_path / "state" / name))
    for module in (locks, services):
        monkeypatch.setattr(module, "RUN", str(tmp_path / "run"))
    monkeypatch.setattr(review, "Review", NoReview)
    monkeypatch.setattr(locks, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(Host, "run", made.run)
    monkeypatch.setattr(Host, "has_systemd", lambda _host: True)
    monkeypatch.setattr(os, "fsync", lambda _descriptor: None)
    if os.getuid():
        monkeypatch.setattr(os, "fchown", lambda *_arguments: None)
    return made


@contextlib.contextmanager
def mishap(monkeypatch, step, error):
    """The nth change of a name fails. After a kill, so does every later one."""
    counter = itertools.count(1)

    def failing(real):
        def call(*arguments, **options):
            count = next(counter)
            if count == step or (count > step and error is Killed):
                raise error
            return real(*arguments, **options)

        return call

    with monkeypatch.context() as patch:
        for name in ("rename", "link", "symlink", "unlink"):
            patch.setattr(os, name, failing(getattr(os, name)))
        yield counter


@pytest.mark.parametrize("error", [Killed, OSError(5, "Input/output error")])
@pytest.mark.parametrize("seconds", [0, 60])
def test_a_kill_or_an_error_at_any_step_leaves_one_whole_policy(machine, monkeypatch, error, seconds):
    old = machine.state()
    for step in itertools.count(1):
        result = None
        with mishap(monkeypatch, step, error) as counter, contextlib.suppress(Killed, Refusal, OSError):
            result = machine.apply(machine.plan(), confirm_within=seconds)
        if next(counter) <= step:
            break
        if error is Killed:
            machine.apply(Plan())
        if result or (machine.etc / "changed").read_text() == "new":  # that step came too late to matter
            assert [machine.state()[name][0] for name in ("changed", "added", "database")] == ["new"] * 3
            machine.roll_back()
        (machine.etc / "database.lock").unlink(missing_ok=True)  # e-smith takes a stale one in its stride
        assert machine.state() == old, step
    assert step > 10


def test_an_undo_runs_the_inverses_backwards_and_then_repeats_the_rest(machine):
    actions = [Action(["label"], ["unlabel"]), Action(["open"], ["close"]), Action(["reload"])]
    old, machine.failing = machine.state(), ["open"]
    with pytest.raises(Refusal, match=r"'open' failed.*was undone"):
        machine.apply(machine.plan(actions=actions))
    assert (machine.commands, machine.state()) == (["label", "open", "close", "unlabel", "reload"], old)

    machine.commands, machine.failing = [], ()
    assert machine.apply(Plan(actions=actions))["changed"]
    machine.roll_back()
    assert machine.commands == ["label", "open", "reload", "close", "unlabel", "reload"]
    assert not machine.apply(Plan(actions=actions[2:]))["changed"]


def test_a_secret_reaches_no_result_not_even_that_of_its_rollback(machine):
    secret = machine.file("changed", b"new")
    results = [machine.apply(Plan(files=[secret], secrets=[secret.path])), machine.roll_back()]
    for (diff,) in (result["diff"] for result in results):
        assert (diff["before"].splitlines()[1:], diff["after"].splitlines()[1:]) == (
            ["(a secret)"],
            ["(another secret)"],
        )


def test_a_restart_can_be_deferred_and_an_undo_restarts_only_a_newer_process(machine):
    assert machine.apply(machine.plan(restarts=["web"]), restart=False)["restart"] == "deferred"
    assert machine.apply(Plan(), restart=None)["restart"] == "not_needed"
    assert [machine.apply(Plan())["restart"] for _time in range(2)] == ["done", "not_needed"]
    assert machine.roll_back()["restart"] == "done"

    def refuse():
        raise Refusal("No.")

    machine.commands = []
    with pytest.raises(Refusal):
        machine.apply(machine.plan(restarts=["web"], checks=[refuse]))
    assert machine.commands == []
    machine.apply(machine.plan(restarts=["web"]), confirm_within=60)
    undo.revert_from(Host(), journal.in_state(journal.PENDING)[0])
    assert machine.commands.count("systemctl try-restart web") == 2


def test_a_journal_entry_of_format_1_keeps_its_commands_and_its_restart(machine):
    stored = {"format": 1, "id": "a", "steps": [], "pokes": [{"argv": ["x"], "may_fail": True, "rewrites": []}]}
    entry = journal.Entry(1, journal.PENDING)
    files.put(File(entry.path, json.dumps({**stored, "restart_unless": 3}).encode()))
    undo.revert_from(Host(), entry)
    assert machine.commands == ["x", "systemctl try-restart cockpit"]
