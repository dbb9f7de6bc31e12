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
  - Stores delegations in a database, and writes C(/etc/sudoers.d/55_nsapi_perms) from the database.
  - On NethServer the module uses NethServer's database, signals C(delegation-save), and checks the resulting file.
options:
  groups:
    description: For each group, its applications or NethServer system modules. An unknown application is an error.
    type: dict
  prop:
    description: The delegations in NethServer's text form, instead of O(groups). An example is V(g1:web:backup,g2:web).
    type: str
  admins:
    description: The C(users) and C(groups) that can use every application.
    type: dict
  exclusive:
    description: With O(state=present), whether to replace what is stored instead of adding to it.
    type: bool
    default: false
  db:
    description:
      - The database's path. Later runs remember it.
      - By default it is e-smith's C(configuration) database if the host has one, and otherwise
        C(/var/lib/cockpit-access/configuration).
    type: str
  state:
    description: V(absent) removes the listed delegations. A group with an empty list loses all of its delegations.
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
# `make docs` writes this block from tools/return_values.yml.
files:
  description: The files that changed, or that would change in check mode.
  returned: success
  type: list
  elements: str
effects:
  description: The access that people gain and lose, as in RV(cockpit_fleet.access.policy#module:effects).
  returned: success
  type: list
  elements: dict
  version_added: 1.1.0
transaction:
  description: The change's C(id), C(state) and C(deadline). Empty if no change was made and none is pending.
  returned: success
  type: dict
gained:
  description: What each group and user gains, under the keys C(groups) and C(users).
  returned: success
  type: dict
  sample:
    groups:
      web operators:
        - web
    users: {}
lost:
  description: What each group and user loses, in the same form as RV(gained).
  returned: success
  type: dict
prop:
  description: All delegations, in the text form in which they are stored.
  returned: when the run manages delegations
  type: str
  sample: g1:web:backup,g2:web
"""

import functools

from ..module_utils._engine import registry
from ..module_utils._entry import runner
from ..module_utils._features.delegations import feature


def main() -> None:
    """Apply the module's own plan, and then the plans of the features that depend on its files."""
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
    planner = functools.partial(feature.plan_module, options=module.params)
    runner.apply(module, planner, *registry.followers_of("delegations"))


if __name__ == "__main__":
    main()
