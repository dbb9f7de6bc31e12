#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: access_log_info
short_description: Report the commands that sudo and cockpit-task allowed and refused
version_added: 1.0.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
extends_documentation_fragment:
  - cockpit_fleet.access.attributes.info
description:
  - Reads the logs of sudo and C(cockpit-task) from the journal. For the time before the journal starts, it reads
    C(/var/log/auth.log) or C(/var/log/secure).
  - sudo logs a refusal only after the user has authenticated, or if the denying rule needs no password, like the rules
    of C(command_roles).
  - Some versions log nothing for a refused C(sudo -n), and sudo-rs 0.2.5 logs no refusal at all.
  - Each call of C(cockpit-task) is one record, whether sudo or the program refused it.
options:
  since:
    description: An age such as V(30m), V(12h) or V(7d), or a date or time in UTC such as V(2026-01-31T08:00:00Z).
    type: str
    default: 1d
  users:
    description: Report only these users.
    type: list
    elements: str
  limit:
    description: The maximum number of records to return, up to 10000. The newest are kept.
    type: int
    default: 1000
"""

EXAMPLES = r"""
- name: Fetch what one user tried in the last hour
  become: true
  cockpit_fleet.access.access_log_info:
    since: 1h
    users: [john]
  register: log

- name: Show the refusals
  ansible.builtin.debug:
    msg: "{{ log.records | selectattr('result', 'eq', 'refused') | list }}"
"""

RETURN = r"""
records:
  description: The records, oldest first.
  returned: success
  type: list
  elements: dict
  contains:
    time:
      description: When the command was called, in UTC.
      type: str
    user:
      description: The user who called sudo.
      type: str
    command:
      description: The command as sudo logged it, cut at 2000 characters.
      type: str
    result:
      description: Whether the command was allowed or refused.
      type: str
      choices: [allowed, refused]
    reason:
      description: Why the command was refused.
      type: str
truncated:
  description: Whether older records were left out.
  returned: success
  type: bool
"""

from ..module_utils._audit import sudo_log
from ..module_utils._entry import runner
from ..module_utils._host.view import Host


def main() -> None:
    """Read the host's logs, and exit with the records."""
    module = runner.Module(
        argument_spec={
            "since": {"type": "str", "default": "1d"},
            "users": {"type": "list", "elements": "str"},
            "limit": {"type": "int", "default": 1000},
        },
        supports_check_mode=True,
    )
    runner.answer(module, lambda warnings: sudo_log.read(Host(), module.params, warnings))


if __name__ == "__main__":
    main()
