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
  - Writes the file as root:root 0440, once the whole future sudoers tree has passed strict C(visudo).
  - It is an error if sudo would not read the file. Faults that other files already had are warnings.
options:
  name:
    description: The file's name. sudo skips one that holds a dot or ends in a tilde, so those can only be removed.
    type: str
    required: true
  state:
    description:
      - Whether the file exists. A hand-written file of this name is replaced or removed; a package's is refused.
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

- name: Take that away again
  become: true
  cockpit_fleet.access.sudoers_dropin:
    name: 60_backup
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
"""

from ..module_utils._areas import sudoers
from ..module_utils._areas.support.dropin_fields import Dropin
from ..module_utils._policy import planners
from ..module_utils._run import runner


def main() -> None:
    module = runner.Module(
        argument_spec={
            "name": {"type": "str", "required": True},
            **Dropin.argument_spec(),
            **runner.STATE,
            **runner.settings_spec("allow_lockout"),
        },
        supports_check_mode=True,
    )
    runner.apply(module, lambda host: sudoers.plan_one(host, module.params), *planners.followers_of("sudoers"))


if __name__ == "__main__":
    main()
