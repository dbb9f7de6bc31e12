#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: access_info
short_description: Report who can log in to Cockpit, what they can run, and who can become root
version_added: 1.0.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
extends_documentation_fragment:
  - cockpit_fleet.access.attributes.info
description:
  - Reports what is in force on the host, whoever wrote it, from sudo, PAM, polkit and C(cockpit.conf).
options:
  users:
    description:
      - The users to report on, under any spelling that the host knows.
      - By default they are root, the local accounts of people, and the users and members of the groups that rules
        name. A directory is never enumerated.
    type: list
    elements: str
  _root_allowed:
    description: Internal. The audit role passes C(cockpit_audit_root_allowed) in it.
    type: raw
"""

EXAMPLES = r"""
- name: Ask what one user can do
  become: true
  cockpit_fleet.access.access_info:
    users: [alice]
  register: access

- name: Insist that she cannot become root
  ansible.builtin.assert:
    that: access.users.alice.root_paths == []
"""

RETURN = r"""
users:
  description: The report on each user, by name.
  returned: success
  type: dict
  contains:
    can_login:
      description: Whether they can log in through Cockpit's own gates. V(null) if only a handler might admit them.
      type: bool
    login_refusal:
      description: Why not. Empty if they can.
      type: str
    login_doors:
      description: How they get a session. V(connect_to) goes through sshd, and is not counted in C(can_login).
      type: list
      elements: str
      choices: [password, kerberos, certificate, connect_to]
    login_via:
      description: The file that admits or refuses them.
      type: str
    second_factor:
      description: Whether a login with their password also asks for a code, whoever set that up.
      type: bool
    grants:
      description: The names of the grants that cover them.
      type: list
      elements: str
    system:
      description: The NethServer system modules that sudo allows them.
      type: list
      elements: str
    applications:
      description: The applications that they can use today, in whole or in part, through sudo or polkit.
      type: list
      elements: str
    applications_via:
      description: For each of those, the file that gives it.
      type: dict
    commands:
      description:
        - What else sudo allows them, each with C(command), C(runas), C(password), C(via) and C(blocked_by).
      type: list
      elements: dict
    root_paths:
      description:
        - Each way in which they can become root, as a C(kind) and a C(detail). C(via) is the file or the group that
          gives it. C(blocked_by) says why it cannot be used today, and is empty if it can.
        - The kinds are V(uid_0), V(sudo_all), V(cockpit_bridge), V(polkit_admin), V(polkit_action), V(command),
          V(file),
          V(group) and V(other_user).
      type: list
      elements: dict
groups:
  description:
    - For each group that has anything, by name, the C(applications), C(applications_via), C(commands) and C(root_paths)
      that membership alone gives, the C(members) that the host lists, and whether it C(is_local).
    - V(ALL) is anyone whom no rule names.
  returned: success
  type: dict
grants:
  description: Each stored grant, with its C(name), its options, its C(owner), and whether it has C(ended).
  returned: success
  type: list
  elements: dict
locked:
  description: The users whom the host has locked.
  returned: success
  type: list
  elements: str
findings:
  description: What is wrong on the host. Each has a C(kind), a C(severity), a C(problem) and a C(cure).
  returned: success
  type: list
  elements: dict
not_judged:
  description: What may bear on access but could not be judged, such as hand-written polkit rules.
  returned: success
  type: list
  elements: str
"""

from ..module_utils._audit import report
from ..module_utils._audit.root_findings import allowed
from ..module_utils._host.machine import Host
from ..module_utils._run import runner


def main() -> None:
    module = runner.Module(
        argument_spec={"users": {"type": "list", "elements": "str"}, "_root_allowed": {"type": "raw"}},
        supports_check_mode=True,
    )
    options = module.params
    runner.answer(module, lambda _warnings: report.of(Host(), options["users"], allowed(options["_root_allowed"])))


if __name__ == "__main__":
    main()
