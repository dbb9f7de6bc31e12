#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: cockpit_conf
short_description: Set keys in cockpit.conf so that Cockpit really reads them
version_added: 1.0.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
extends_documentation_fragment:
  - cockpit_fleet.access.attributes
  - cockpit_fleet.access.options
  - cockpit_fleet.access.options.restart
  - cockpit_fleet.access.options.cockpit_conf
description:
  - Merges typed, range-checked settings into C(/etc/cockpit/cockpit.conf). Other keys and comments survive.
  - Repairs whatever would make either of Cockpit's two parsers discard the file, and warns of settings that the
    installed Cockpit ignores.
"""

EXAMPLES = r"""
- name: Turn Kerberos logins off and log idle users out
  become: true
  cockpit_fleet.access.cockpit_conf:
    sections:
      negotiate: {action: none}
      Session: {IdleTimeout: 15}

- name: Remove a key, and set one that this collection does not know
  become: true
  cockpit_fleet.access.cockpit_conf:
    sections:
      Session: {IdleTimeout: null}
      WebService: {SomeNewKey: {raw: 10}}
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
restart:
  description: What became of the restart of Cockpit.
  returned: success
  type: str
  choices: [not_needed, done, deferred]
"""

from ..module_utils._areas import conf
from ..module_utils._policy import planners
from ..module_utils._run import runner


def main() -> None:
    module = runner.Module(
        argument_spec={
            **conf.ConfOptions.argument_spec(),
            "sections": {"type": "dict", "required": True},
            **runner.settings_spec("allow_lockout", "restart"),
        },
        supports_check_mode=True,
    )
    runner.apply(module, lambda host: conf.plan_one(host, module.params), *planners.followers_of("conf"))


if __name__ == "__main__":
    main()
