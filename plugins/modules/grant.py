#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: grant
short_description: Give people applications, login or root, until a time that the host keeps by itself
version_added: 1.1.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
extends_documentation_fragment:
  - cockpit_fleet.access.attributes
  - cockpit_fleet.access.options
  - cockpit_fleet.access.options.grant
description:
  - Made for a job with an approval step. No rollout takes such a grant away.
  - When root or login ends or is revoked, the Cockpit sessions of those who then lack it end too.
options:
  name:
    description: Letters, digits and C(_.@-). A grant of the same name is replaced, so that is how to extend one.
    type: str
    required: true
  state:
    description: With V(absent), the grant is revoked now.
    type: str
    choices: [present, absent]
    default: present
"""

EXAMPLES = r"""
- name: Let a contractor be root until a day is over
  become: true
  cockpit_fleet.access.grant:
    name: migration
    users: [outsider]
    login: true
    superuser: true
    until: 2099-01-15
    reason: CHG-1234

- name: Revoke that early
  become: true
  cockpit_fleet.access.grant:
    name: migration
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
transaction:
  description: The change's C(id), its C(state) and its C(deadline). Empty if none was made and none is pending.
  returned: success
  type: dict
gained:
  description: Under C(groups) and C(users), what each one gains.
  returned: success
  type: dict
  sample: {groups: {web operators: [web]}, users: {}}
lost:
  description: What each group and user loses, in the shape of RV(gained).
  returned: success
  type: dict
grants:
  description: This grant, as in RV(cockpit_fleet.access.policy#module:grants).
  returned: success
  type: list
  elements: dict
ended_sessions:
  description: The users whose Cockpit sessions were ended, or would be.
  returned: success
  type: list
  elements: str
"""

from ..module_utils._areas import grants
from ..module_utils._policy import planners
from ..module_utils._run import runner


def main() -> None:
    module = runner.Module(
        argument_spec={
            "name": {"type": "str", "required": True},
            **grants.Wanted.argument_spec(),
            **runner.STATE,
            **runner.settings_spec("allow_lockout"),
        },
        supports_check_mode=True,
    )
    runner.apply(module, lambda host: grants.plan_one(host, module.params), *planners.followers_of("grants"))


if __name__ == "__main__":
    main()
