"""The simulated machine runs the modules, and never lets them reach the real one."""

import contextlib
import os
import posix
import socket
import subprocess
import sys

import pytest

from tests.unit.simulated.flavours import FLAVOURS, on
from tests.unit.simulated.guard import Escape

# Taken before the simulation replaces them, as `from ... import ...` would.
REAL_OPEN, REAL_POPEN = open, subprocess.Popen
REAL_OPERATIONS = {
    "read": REAL_OPEN,
    "write": lambda path: REAL_OPEN(path, "w"),
    "create": lambda path: posix.open(path + ".new", os.O_CREAT | os.O_WRONLY),
    "list": lambda path: posix.listdir(os.path.dirname(path)),
    "remove": posix.unlink,
    "rename": lambda path: posix.rename(path, path + ".new"),
    "link": lambda path: posix.symlink(path, path + ".new"),
    "mkdir": lambda path: posix.mkdir(path + ".new"),
    "chmod": lambda path: posix.chmod(path, 0o777),
    "truncate": lambda path: os.truncate(path, 0),
    "mkfifo": lambda path: os.mkfifo(path + ".new"),
    "popen": lambda path: REAL_POPEN([sys.executable, "-c", f"open({path!r}, 'w')"]),
    "system": lambda path: os.system(f": > '{path}'"),
}


@pytest.fixture
def real_file(tmp_path):
    path = tmp_path / "real"
    path.write_text("real")
    mode = path.stat().st_mode
    yield str(path)
    assert list(tmp_path.iterdir()) == [path]
    assert (path.read_text(), path.stat().st_mode) == ("real", mode)


@pytest.mark.parametrize("operation", REAL_OPERATIONS)
def test_the_guard_refuses_a_real_operation(machine, real_file, operation):
    with pytest.raises(Escape), machine.running():
        REAL_OPERATIONS[operation](real_file)


def test_the_guard_fails_a_test_whose_code_swallowed_the_refusal(machine, real_file):
    with pytest.raises(Escape), machine.running(), contextlib.suppress(BaseException):
        posix.unlink(real_file)


def test_the_guard_refuses_a_real_connection(machine):
    with socket.create_server(("127.0.0.1", 0)) as server, socket.socket() as client:
        address = server.getsockname()
        with pytest.raises(Escape), machine.running():
            client.connect(address)


def test_a_simulated_file_hides_the_real_one_at_its_path(machine, real_file):
    with machine.running():
        assert not os.path.exists(real_file)
        os.makedirs(os.path.dirname(real_file))
        with open(real_file, "w") as stream:
            stream.write("simulated")
    assert machine.read(real_file) == "simulated"


def test_a_program_that_is_not_simulated_is_not_installed(machine, real_file):
    with pytest.raises(FileNotFoundError), machine.running():
        subprocess.run(["touch", real_file + ".new"], check=False)


@on(*FLAVOURS)
def test_a_timer_runs_the_packed_program(machine):
    machine.policy(applications={"web": {"services": ["nginx"]}})
    before = machine.snapshot()
    machine.converge("grant", name="fix", users=["bob"], applications=["web"], until=machine.clock.after(600))
    machine.policy(login={"allow_users": ["bob"]}, confirm_within=60)
    machine.advance(600)
    assert {status for _unit, status, _output in machine.systemd.log} == {0}
    assert [path for path in machine.changed_since(before) if path.startswith("/etc")] == []
