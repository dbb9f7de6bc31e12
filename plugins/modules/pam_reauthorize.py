#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: pam_reauthorize
short_description: Place the pam_reauthorize entries in PAM stacks
version_added: 1.0.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
extends_documentation_fragment:
  - cockpit_fleet.access.attributes
  - cockpit_fleet.access.options
description:
  - Puts one entry late in the auth stack, and one after C(pam_keyinit) in the session stack. Other lines keep their
    bytes, and jumps keep their targets.
  - B(Cockpit last shipped the PAM module in version 134.) Where the host lacks it, the entries are written in PAM's
    silent C(-auth) form and do nothing. For what it once did, see O(cockpit_fleet.access.policy#module:reauthorize).
options:
  services:
    description: The PAM services, by the names of their files.
    type: list
    elements: str
    default: [cockpit]
  state:
    description: Whether the services have the entries.
    type: str
    choices: [present, absent]
    default: present
"""

EXAMPLES = r"""
- name: Add the entries for Cockpit and SSH
  become: true
  cockpit_fleet.access.pam_reauthorize:
    services: [cockpit, sshd]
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
pam_reauthorize:
  description: For each service, V(active), or V(inactive) where the host lacks C(pam_reauthorize.so).
  returned: when PAM entries are planned
  type: dict
  sample: {cockpit: inactive}
"""

from ..module_utils._areas.support import pam_reauthorize
from ..module_utils._run import runner


def main() -> None:
    module = runner.Module(
        argument_spec={
            "services": {"type": "list", "elements": "str", "default": ["cockpit"]},
            **runner.STATE,
            **runner.settings_spec("allow_lockout"),
        },
        supports_check_mode=True,
    )
    runner.apply(module, lambda host: pam_reauthorize.plan_one(host, module.params))


if __name__ == "__main__":
    main()
