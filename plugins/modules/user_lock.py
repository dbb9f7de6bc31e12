#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: user_lock
short_description: Close Cockpit, sudo and polkit to users at once, and end their sessions
version_added: 1.1.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
extends_documentation_fragment:
  - cockpit_fleet.access.attributes
description:
  - The lock holds whatever grants them, and outlasts rollouts and rollbacks until this module lifts it.
  - It reads no policy and waits for no C(visudo). If one door cannot be closed, it closes the others and then fails.
  - It leaves the account itself alone, so a new SSH login still works.
options:
  users:
    description: The users, under any spelling that the host knows.
    type: list
    elements: str
    required: true
  state:
    description: With V(absent), their lock is lifted. One that the policy's C(locked_users) holds stays.
    type: str
    choices: [present, absent]
    default: present
  allow_lockout:
    description: Lock even root, or the connecting account.
    type: bool
    default: false
"""

EXAMPLES = r"""
- name: Lock someone out now
  become: true
  cockpit_fleet.access.user_lock:
    users: [outsider]

- name: Lift that lock
  become: true
  cockpit_fleet.access.user_lock:
    users: [outsider]
    state: absent
"""

RETURN = r"""
files:
  description: The files that changed, or would.
  returned: success
  type: list
  elements: str
effects:
  description: What people really gain and lose, as in RV(cockpit_fleet.access.policy#module:effects).
  returned: success
  type: list
  elements: dict
locked:
  description: All the users whom the host has locked, by this module or by the policy.
  returned: success
  type: list
  elements: str
ended_sessions:
  description: The users whose sessions were ended, or would be.
  returned: success
  type: list
  elements: str
"""

from ..module_utils._areas import locked_users
from ..module_utils._run import runner


def main() -> None:
    module = runner.Module(
        argument_spec={
            "users": {"type": "list", "elements": "str", "required": True},
            **runner.STATE,
            **runner.settings_spec("allow_lockout"),
        },
        supports_check_mode=True,
    )
    planners = [lambda host: locked_users.plan_one(host, module.params)]
    runner.transact(module, lambda run: run.apply(planners), is_lasting=True)


if __name__ == "__main__":
    main()
