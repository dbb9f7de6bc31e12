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
  - Writes C(/etc/sudoers.d/50_nsapi_NAME) with the alias C(NSAPI_NAME), by NethServer's rules.
  - Grants it to the admins and to the groups that it is delegated to, and to nobody else.
options:
  name:
    description:
      - Letters, digits, C(-) and C(_). Names that differ only in case, or in C(-) and C(_), are one application.
    type: str
    required: true
  state:
    description: Whether the application exists.
    type: str
    choices: [present, absent]
    default: present
"""

EXAMPLES = r"""
- name: Define what looking after the web server means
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
skipped_applications:
  description: The applications whose C(api_dir) holds no executable on this host.
  returned: when applications are planned
  type: list
  elements: str
"""

from ..module_utils._areas import applications
from ..module_utils._areas.support.application_fields import Application
from ..module_utils._policy import planners
from ..module_utils._run import runner


def main() -> None:
    module = runner.Module(
        argument_spec={
            "name": {"type": "str", "required": True},
            **Application.argument_spec(),
            **runner.STATE,
            **runner.settings_spec("allow_lockout"),
        },
        supports_check_mode=True,
    )
    runner.apply(
        module, lambda host: applications.plan_one(host, module.params), *planners.followers_of("applications")
    )


if __name__ == "__main__":
    main()
