# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""How the hosts of a run were chosen, and how to write a command that chooses the same ones."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Mapping
from pathlib import Path

from ._step_context import StepContext
from ._variables import PREFIX, Variables

HOSTS_VARIABLE = PREFIX + "hosts"
# A value with none of these characters survives `-e name=value` unchanged.
SPECIAL_IN_EXTRA_VARS = re.compile(r"""[\s\\'"]""")


def host_pattern(context: StepContext) -> str:
    """Return the value of cockpit_access_hosts that chose the play's hosts, or "" if there was none.

    The task's own variables cannot answer this. They include the inventory's, which have no effect on the choice.
    """
    variables = Variables(context.read_play_vars(), context.templar, ["hosts"])
    pattern = variables.layers.get("hosts", {}).get(HOSTS_VARIABLE)
    if isinstance(pattern, list):
        return ",".join(str(part) for part in pattern)
    return str(pattern or "")


def host_limit(context: StepContext) -> str:
    """Return the value of --limit, or "" if there is none.

    Ansible ignores a limit that is only commas or empty files, such as "$A,$B" with both unset. That gives "" too.
    """
    limit = str(context.task_vars.get("ansible_limit") or "")
    for part in limit.split(","):
        names = part.strip()
        if names.startswith("@") and Path(names[1:]).is_file():
            names = Path(names[1:]).read_text(errors="replace")
        if names.replace(":", "").strip():
            return limit
    return ""


def playbook_command(context: StepContext, playbook: str, variables: Mapping[str, str]) -> str:
    """Return the shell command that runs one of our playbooks, with these variables, on the hosts of this run."""
    words = ["ansible-playbook"]
    for inventory in context.task_vars["ansible_inventory_sources"]:
        words += ["-i", inventory]
    words.append(f"cockpit_fleet.access.{playbook}")

    limit = host_limit(context)
    if limit:
        words += ["--limit", limit]
    pattern = host_pattern(context)
    if pattern:
        words += ["-e", _extra_variable(HOSTS_VARIABLE, pattern)]
    for name, value in variables.items():
        words += ["-e", _extra_variable(name, value)]
    return shlex.join(words)


def _extra_variable(name: str, value: str) -> str:
    """Return the argument of -e that sets a variable."""
    if SPECIAL_IN_EXTRA_VARS.search(value):
        return json.dumps({name: value})
    return f"{name}={value}"
