#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: sudoers_dropin
short_description: Manage one file in /etc/sudoers.d
version_added: 1.0.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
extends_documentation_fragment:
  - cockpit_fleet.access.attributes
  - cockpit_fleet.access.options
  - cockpit_fleet.access.options.sudoers_dropin
description:
  - Writes the file as root:root 0440, after strict C(visudo) has accepted all sudoers files as they will be.
  - It is an error if sudo would not read the file. Problems that other files already had are only warnings.
options:
  name:
    description: The file's name. sudo skips names with a dot or a final tilde, so such files can only be removed.
    type: str
    required: true
  state:
    description:
      - Whether the file should exist.
      - A hand-written file with this name is replaced or removed. It is an error if the file belongs to a package.
    type: str
    choices: [present, absent]
    default: present
"""

EXAMPLES = r"""
- name: Let the deploy account make backups
  become: true
  cockpit_fleet.access.sudoers_dropin:
    name: 60_backup
    rules:
      - users: [deploy]
        commands: [/usr/local/sbin/backup-now]
        nopasswd: true

- name: Remove the rule again
  become: true
  cockpit_fleet.access.sudoers_dropin:
    name: 60_backup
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
"""

import functools

from ..module_utils._engine import registry
from ..module_utils._entry import runner
from ..module_utils._features.sudoers import feature
from ..module_utils._features.sudoers.options import DropinOptions


def main() -> None:
    """Apply the module's own plan, and then the plans of the features that depend on its files."""
    module = runner.Module(
        argument_spec={
            "name": {"type": "str", "required": True},
            **DropinOptions.argument_spec(),
            **runner.STATE,
            **runner.settings_spec("allow_lockout"),
        },
        supports_check_mode=True,
    )
    planner = functools.partial(feature.plan_module, options=module.params)
    runner.apply(module, planner, *registry.followers_of("sudoers"))


if __name__ == "__main__":
    main()
