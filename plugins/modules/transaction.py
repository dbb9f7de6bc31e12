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
  - Acts on a change that any module of this collection made. A host remembers its last ten.
  - A rollback is validated and guarded like any change, and is refused if one of the files was edited since.
options:
  state:
    description:
      - V(confirmed) stops the timer that C(confirm_within) armed. It fails if the host has already undone the change.
      - V(rolled_back) puts back what the change replaced. Doing it again changes nothing.
    type: str
    choices: [confirmed, rolled_back]
    required: true
  id:
    description: The change. By default it is the last one. A host that does not know it has nothing to roll back.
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

- name: Think better of it
  become: true
  cockpit_fleet.access.transaction:
    state: rolled_back
"""

RETURN = r"""
files:
  description: The files that changed, or would.
  returned: with O(state=rolled_back)
  type: list
  elements: str
effects:
  description: What people really gain and lose, as in RV(cockpit_fleet.access.policy#module:effects).
  returned: with O(state=rolled_back)
  type: list
  elements: dict
transaction:
  description: The change's C(id), its C(state) and its C(deadline). Empty if none was made and none is pending.
  returned: success
  type: dict
gained:
  description: Under C(groups) and C(users), what each one gains.
  returned: with O(state=rolled_back)
  type: dict
  sample: {groups: {web operators: [web]}, users: {}}
lost:
  description: What each group and user loses, in the shape of RV(gained).
  returned: with O(state=rolled_back)
  type: dict
restart:
  description: What became of the restart of Cockpit.
  returned: with O(state=rolled_back)
  type: str
  choices: [not_needed, done, deferred]
rolled_back:
  description: The id of the change that was rolled back. Empty if there was none.
  returned: with O(state=rolled_back)
  type: str
"""

from ..module_utils._run import runner, settling


def main() -> None:
    module = runner.Module(
        argument_spec={
            "state": {"type": "str", "choices": ["confirmed", "rolled_back"], "required": True},
            "id": {"type": "str"},
            **runner.settings_spec("allow_lockout", "restart"),
        },
        supports_check_mode=True,
    )
    settle = settling.confirm if module.params["state"] == "confirmed" else settling.roll_back
    runner.transact(module, lambda run: settle(run, module.params["id"] or None))


if __name__ == "__main__":
    main()
