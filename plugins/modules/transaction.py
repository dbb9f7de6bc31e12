#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: transaction
short_description: Confirm a change, or roll it back
version_added: 1.0.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
extends_documentation_fragment:
  - cockpit_fleet.access.attributes
  - cockpit_fleet.access.options
  - cockpit_fleet.access.options.restart
description:
  - Acts on a change that any module of this collection made. A host remembers its last ten changes.
  - A rollback is validated and checked for lockouts like any change. It fails if one of the files has been edited
    since the change.
options:
  state:
    description:
      - V(confirmed) stops the timer that C(confirm_within) started. It fails if the host has already undone the change.
      - V(rolled_back) restores what the change replaced. Doing it again changes nothing.
    type: str
    choices: [confirmed, rolled_back]
    required: true
  id:
    description:
      - The id of the change. The default is the last change.
      - On a host that does not know this id, a rollback does nothing.
    type: str
"""

EXAMPLES = r"""
- name: Make a change that the host undoes in five minutes
  become: true
  cockpit_fleet.access.policy:
    conf: {Session: {IdleTimeout: 15}}
    confirm_within: 300

- name: Drop the connection, to prove that a new one works
  ansible.builtin.meta: reset_connection

- name: Keep the change
  become: true
  cockpit_fleet.access.transaction:
    state: confirmed

- name: Roll the change back
  become: true
  cockpit_fleet.access.transaction:
    state: rolled_back
"""

RETURN = r"""
# `make docs` writes this block from tools/return_values.yml.
files:
  description: The files that changed, or that would change in check mode.
  returned: with O(state=rolled_back)
  type: list
  elements: str
effects:
  description: The access that people gain and lose, as in RV(cockpit_fleet.access.policy#module:effects).
  returned: with O(state=rolled_back)
  type: list
  elements: dict
  version_added: 1.1.0
transaction:
  description: The change's C(id), C(state) and C(deadline). Empty if no change was made and none is pending.
  returned: success
  type: dict
gained:
  description: What each group and user gains, under the keys C(groups) and C(users).
  returned: with O(state=rolled_back)
  type: dict
  sample:
    groups:
      web operators:
        - web
    users: {}
lost:
  description: What each group and user loses, in the same form as RV(gained).
  returned: with O(state=rolled_back)
  type: dict
restart:
  description: Whether Cockpit needed a restart, and whether that was done or deferred.
  returned: with O(state=rolled_back)
  type: str
  choices:
    - not_needed
    - done
    - deferred
rolled_back:
  description: The id of the change that was rolled back. Empty if there was none.
  returned: with O(state=rolled_back)
  type: str
"""

from ..module_utils._engine import confirmation, rollback
from ..module_utils._entry import runner


def main() -> None:
    """Confirm a change, or roll one back."""
    module = runner.Module(
        argument_spec={
            "state": {"type": "str", "choices": ["confirmed", "rolled_back"], "required": True},
            "id": {"type": "str"},
            **runner.settings_spec("allow_lockout", "restart"),
        },
        supports_check_mode=True,
    )
    change_id = module.params["id"] or None
    if module.params["state"] == "confirmed":
        runner.transact(module, lambda run: confirmation.confirm(run, change_id))
    else:
        runner.transact(module, lambda run: rollback.roll_back(run, change_id))


if __name__ == "__main__":
    main()
