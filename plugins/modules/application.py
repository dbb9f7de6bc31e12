#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: application
short_description: Define a set of commands that can be delegated
version_added: 1.0.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
extends_documentation_fragment:
  - cockpit_fleet.access.attributes
  - cockpit_fleet.access.options
  - cockpit_fleet.access.options.application
description:
  - Writes C(/etc/sudoers.d/50_nsapi_NAME) with the alias C(NSAPI_NAME), following NethServer's conventions.
  - Only the admins, and the groups that the application is delegated to, can use it.
options:
  name:
    description:
      - The application's name, made of letters, digits, C(-) and C(_).
      - Names that differ only in case, or in C(-) and C(_), mean the same application.
    type: str
    required: true
  state:
    description: Whether the application should exist.
    type: str
    choices: [present, absent]
    default: present
"""

EXAMPLES = r"""
- name: Define the commands for managing the web server
  become: true
  cockpit_fleet.access.application:
    name: web
    services: [nginx]
    commands: [/usr/sbin/nginx -t]
    tasks:
      log:
        description: Show the end of a log
        command: /usr/bin/tail -n {lines} /var/log/nginx/{kind}.log
        parameters:
          lines: {pattern: "[0-9]{1,4}", default: 50}
          kind: {choices: [access, error]}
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
skipped_applications:
  description: The applications that were skipped because their C(api_dir) has no executable on this host.
  returned: when the run manages applications
  type: list
  elements: str
"""

import functools

from ..module_utils._engine import registry
from ..module_utils._entry import runner
from ..module_utils._features.applications import feature
from ..module_utils._features.applications.options import ApplicationOptions


def main() -> None:
    """Apply the module's own plan, and then the plans of the features that depend on its files."""
    module = runner.Module(
        argument_spec={
            "name": {"type": "str", "required": True},
            **ApplicationOptions.argument_spec(),
            **runner.STATE,
            **runner.settings_spec("allow_lockout"),
        },
        supports_check_mode=True,
    )
    planner = functools.partial(feature.plan_module, options=module.params)
    runner.apply(module, planner, *registry.followers_of("applications"))


if __name__ == "__main__":
    main()
