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
description:
  - Writes C(/etc/sudoers.d/50_nsapi_NAME) with the alias C(NSAPI_NAME), by NethServer's rules.
  - Grants it to the admins and to the groups that it is delegated to, and to nobody else.
options:
  name:
    description:
      - Letters, digits, C(-) and C(_). Names that differ only in case, or in C(-) and C(_), are one application.
    type: str
    required: true
  commands:
    description:
      - Each is split like a shell's words, starts with an absolute path, and may run exactly so.
      - A last lone C(*) allows any further arguments. Any other wildcard is refused.
    type: raw
  services:
    description:
      - systemd units to start, stop, restart and reload, through sudo or with plain C(systemctl) through polkit.
      - Their status and log are allowed too, with C(--no-pager).
    type: raw
  api_dir:
    description: Every executable below this folder, with any arguments. A host that has none skips the application.
    type: str
  reauthorize:
    description: Whether people give their password to use it.
    type: bool
    default: false
  allow_root_equivalent:
    description: Accept a command that amounts to root, such as a shell, an editor or a script that others can write.
    type: bool
    default: false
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
"""

RETURN = r"""
files:
  description: The files that changed, or would.
  returned: success
  type: list
  elements: str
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

from ansible.module_utils.basic import AnsibleModule

from ..module_utils._policy.policy import one_application
from ..module_utils._run import runner


def main() -> None:
    module = AnsibleModule(
        argument_spec={
            "name": {"type": "str", "required": True},
            "commands": {"type": "raw"},
            "services": {"type": "raw"},
            "api_dir": {"type": "str"},
            "reauthorize": {"type": "bool", "default": False},
            "allow_root_equivalent": {"type": "bool", "default": False},
            **runner.STATE,
            **runner.ALLOW_LOCKOUT,
        },
        supports_check_mode=True,
    )
    runner.apply(module, lambda host: one_application(host, module.params))


if __name__ == "__main__":
    main()
