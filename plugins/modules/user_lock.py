#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: user_lock
short_description: Lock users out of Cockpit, sudo and polkit, and end their sessions
version_added: 1.1.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
extends_documentation_fragment:
  - cockpit_fleet.access.attributes
description:
  - A lock overrides every rule that gives the user access. It stays through rollouts and rollbacks, until this module
    removes it.
  - The module does not read the policy, and does not wait for C(visudo). If one service cannot be locked, it locks the
    others and then fails. It works on a full disk, and while a directory is down.
  - A lock holds for the user's name and id, so it follows an account that is renamed.
  - The account itself is not changed, so a new SSH login still works.
options:
  users:
    description: The users, in any spelling that the host accepts.
    type: list
    elements: str
    required: true
    version_added: 1.1.0
  state:
    description: With V(absent), the users are unlocked. A lock from the policy's C(locked_users) stays.
    type: str
    choices: [present, absent]
    default: present
    version_added: 1.1.0
  allow_lockout:
    description: Whether root and the connecting account may be locked.
    type: bool
    default: false
    version_added: 1.1.0
"""

EXAMPLES = r"""
- name: Lock someone out now
  become: true
  cockpit_fleet.access.user_lock:
    users: [outsider]

- name: Unlock them again
  become: true
  cockpit_fleet.access.user_lock:
    users: [outsider]
    state: absent
"""

RETURN = r"""
# `make docs` writes this block from tools/return_values.yml.
files:
  description: The files that changed, or that would change in check mode.
  returned: success
  type: list
  elements: str
  version_added: 1.1.0
effects:
  description: The access that people gain and lose, as in RV(cockpit_fleet.access.policy#module:effects).
  returned: success
  type: list
  elements: dict
  version_added: 1.1.0
locked:
  description: All users who are locked on the host, by the policy or by M(cockpit_fleet.access.user_lock).
  returned: success
  type: list
  elements: str
  version_added: 1.1.0
ended_sessions:
  description: The users whose sessions were ended, or would be in check mode.
  returned: success
  type: list
  elements: str
  version_added: 1.1.0
"""

from typing import List

from ..module_utils._engine.closing import Closing, Steps
from ..module_utils._engine.results import Result
from ..module_utils._entry import runner
from ..module_utils._features.locked_users import module as lock_module


def main() -> None:
    """Lock or unlock users. The change waits for no confirmation, and no rollback undoes it."""
    module = runner.Module(
        argument_spec={
            "users": {"type": "list", "elements": "str", "required": True},
            **runner.STATE,
            **runner.settings_spec("allow_lockout"),
        },
        supports_check_mode=True,
    )

    def change_locks(warnings: List[str]) -> Result:
        planner = lock_module.planner(module.params)
        return Closing(runner.run_mode(module), warnings).run(Steps([planner]))

    runner.answer(module, change_locks)


if __name__ == "__main__":
    main()
