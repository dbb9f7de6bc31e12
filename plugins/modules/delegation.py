#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: delegation
short_description: Give applications to groups, or take them away
version_added: 1.0.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
extends_documentation_fragment:
  - cockpit_fleet.access.attributes
  - cockpit_fleet.access.options
description:
  - Stores delegations in a database, and writes C(/etc/sudoers.d/55_nsapi_perms) from that.
  - On NethServer that is its own database, and the module signals C(delegation-save) and checks the file that results.
options:
  groups:
    description: For each group, its applications, or NethServer's system modules. One that is known nowhere is refused.
    type: dict
  prop:
    description: The same as NethServer's text for it, such as V(g1:web:backup,g2:web).
    type: str
  admins:
    description: The C(users) and C(groups) that hold every application.
    type: dict
  exclusive:
    description: With O(state=present), whether what is given replaces what is stored, instead of adding to it.
    type: bool
    default: false
  db:
    description:
      - The database's path. Later runs remember it.
      - By default it is e-smith's C(configuration) database where the host has one, and else
        C(/var/lib/cockpit-access/configuration).
    type: str
  state:
    description: V(absent) takes away what is listed, and everything from a group whose list is empty.
    type: str
    choices: [present, absent]
    default: present
"""

EXAMPLES = r"""
- name: Define an application
  become: true
  cockpit_fleet.access.application:
    name: web
    services: [nginx]

- name: Give it to two groups
  become: true
  cockpit_fleet.access.delegation:
    groups:
      web operators: [web]
      g1: [web]

- name: Take everything away from one of them
  become: true
  cockpit_fleet.access.delegation:
    groups: {g1: []}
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
prop:
  description: All delegations, as the text that is stored.
  returned: when delegations are planned
  type: str
  sample: g1:web:backup,g2:web
"""

from ..module_utils._areas import delegations
from ..module_utils._policy import planners
from ..module_utils._run import runner


def main() -> None:
    module = runner.Module(
        argument_spec={
            "groups": {"type": "dict"},
            "prop": {"type": "str"},
            "admins": {"type": "dict"},
            "exclusive": {"type": "bool", "default": False},
            "db": {"type": "str"},
            **runner.STATE,
            **runner.settings_spec("allow_lockout"),
        },
        mutually_exclusive=[("groups", "prop")],
        required_one_of=[("groups", "prop", "admins")],
        supports_check_mode=True,
    )
    runner.apply(module, lambda host: delegations.plan_one(host, module.params), *planners.followers_of("delegations"))


if __name__ == "__main__":
    main()
