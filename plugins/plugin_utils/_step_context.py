# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a step of a playbook gets from its task, and the checks of the command line that several steps share."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ansible.template import Templar

from ..module_utils._base import values
from ._action import Result


class StepContext(NamedTuple):
    """What a step may use of the task that runs it."""

    arguments: Result
    task_vars: Result
    templar: Templar
    check_mode: bool
    run_module: Callable[[str, Result, Result], Result]  # takes a module's name, its arguments and task_vars
    read_play_vars: Callable[[], Result]  # returns the variables that Ansible had when it chose the play's hosts


Step = Callable[[StepContext], Result]


def refuse_split_value(context: StepContext, hint: str) -> None:
    """Raise PolicyError if Ansible cut a value short at a space, as it does with -e "users=lee, kim".

    Ansible puts the words that it split off into the variable `_raw_params`, and gives no warning.
    """
    if "_raw_params" in context.task_vars:
        split_off = str(context.task_vars["_raw_params"])
        raise values.invalid("--extra-vars", split_off, f"was split off at a space, and would be ignored. {hint}")
