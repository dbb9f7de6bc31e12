"""Run the collection's action plugins in this process, against a host whose modules give prepared results."""

from types import SimpleNamespace
from typing import NamedTuple

from ansible.parsing.dataloader import DataLoader
from ansible.template import Templar


class ModuleCall(NamedTuple):
    module: str
    arguments: dict
    ssh_args: str | None  # the connection's option at the time of the call
    resets: int  # how often the connection had been reset by then


class Connection:
    """Stands in for one of Ansible's connection plugins."""

    def __init__(self, transport, ssh_args):
        self.transport = transport
        self.options = {"ssh_args": ssh_args}
        self.resets = 0
        self._shell = SimpleNamespace(tmpdir=None)

    def get_option(self, name):
        return self.options[name]

    def set_option(self, name, value):
        self.options[name] = value

    def reset(self):
        self.resets += 1


class FakeHost:
    """Answers each module call with the next of `replies`, or raises it if it is an exception."""

    def __init__(self, *replies, transport="ssh", ssh_args="-o ControlMaster=auto"):
        self.replies = list(replies)
        self.connection = Connection(transport, ssh_args)
        self.calls = []
        self.warnings = []

    def run(self, plugin, arguments, variables=None, check_mode=False, play_vars=None):
        """Run an action plugin as one task, and return its result.

        `play_vars` are the variables that the play itself can see, such as those of -e.
        """
        play_vars = play_vars or {}
        task_vars = {"inventory_hostname": "web1", "ansible_check_mode": check_mode, **(variables or {}), **play_vars}
        task = SimpleNamespace(args=arguments, check_mode=check_mode, async_val=0, get_play=lambda: None)
        task.get_variable_manager = lambda: SimpleNamespace(get_vars=lambda play: play_vars)
        action = plugin.ActionModule(task, self.connection, None, None, templar(task_vars), None)
        action._execute_module = self._execute_module
        action._display = SimpleNamespace(warning=self.warnings.append)
        return action.run(task_vars=task_vars)

    def _execute_module(self, name, arguments, task_vars):
        collection, _dot, module = name.rpartition(".")
        assert collection == "cockpit_fleet.access"
        self.calls.append(ModuleCall(module, arguments, self.connection.options["ssh_args"], self.connection.resets))
        reply = self.replies.pop(0)
        if isinstance(reply, Exception):
            raise reply
        return dict(reply)


def templar(variables):
    return Templar(DataLoader(), variables=variables)


def prefixed(**values):
    """Return the values as the role's variables."""
    return {f"cockpit_access_{key}": value for key, value in values.items()}
