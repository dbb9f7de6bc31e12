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
  - Reports the access that sudo, PAM, polkit and C(cockpit.conf) give on the host, whoever wrote the rules.
options:
  users:
    description:
      - The users to report on, in any spelling that the host accepts.
      - The default is root, the local accounts of people, the users that rules name, and the members of the groups
        that rules name. The module never lists all users of a directory.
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

- name: Check that she cannot become root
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
      description: Whether Cockpit's own login admits the user. V(null) if only a login handler might admit them.
      type: bool
    login_refusal:
      description: Why the user cannot log in. Empty if they can.
      type: str
    login_doors:
      description: The user's login methods. V(connect_to) goes through sshd, and is not counted in C(can_login).
      type: list
      elements: str
      choices: [password, kerberos, certificate, connect_to]
      version_added: 1.1.0
    login_via:
      description: The file that allows or denies the user's login.
      type: str
      version_added: 1.1.0
    second_factor:
      description: Whether a password login also asks the user for a code, whoever configured that.
      type: bool
      version_added: 1.1.0
    grants:
      description: The names of the grants that apply to the user.
      type: list
      elements: str
      version_added: 1.1.0
    system:
      description: The NethServer system modules that sudo lets the user run.
      type: list
      elements: str
    applications:
      description: The applications that the user can use now, in whole or in part, through sudo or polkit.
      type: list
      elements: str
    applications_via:
      description: For each of those applications, the file that gives it.
      type: dict
      version_added: 1.1.0
    commands:
      description:
        - The other commands that sudo allows, each with C(command), C(runas), C(password), C(via) and C(blocked_by).
      type: list
      elements: dict
      version_added: 1.1.0
    root_paths:
      description:
        - Each way in which the user can become root, as a C(kind) and a C(detail). C(via) is the file or the group that
          gives it. C(blocked_by) says why it cannot be used now, and is empty if it can.
        - The kinds are V(uid_0), V(sudo_all), V(cockpit_bridge), V(polkit_admin), V(polkit_action), V(command),
          V(file), V(group) and V(other_user).
      type: list
      elements: dict
groups:
  description:
    - The report on each group that has any access, by name. C(applications), C(applications_via), C(commands) and
      C(root_paths) are what membership alone gives. C(members) are those that the host lists, and C(is_local) says
      whether the group is local.
    - V(ALL) is anyone whom no rule names.
  returned: success
  type: dict
  version_added: 1.1.0
grants:
  description: Each stored grant, with its C(name), its options, its C(owner), and whether it has C(ended).
  returned: success
  type: list
  elements: dict
  version_added: 1.1.0
locked:
  description: The users who are locked on the host.
  returned: success
  type: list
  elements: str
  version_added: 1.1.0
findings:
  description: The problems on the host. Each has a C(kind), a C(severity), a C(problem), and a fix under C(cure).
  returned: success
  type: list
  elements: dict
not_judged:
  description: What may affect access but could not be evaluated, such as hand-written polkit rules.
  returned: success
  type: list
  elements: str
"""

from ..module_utils._audit import report, root_findings
from ..module_utils._entry import runner
from ..module_utils._host.view import Host


def main() -> None:
    """Audit the host, and exit with the report."""
    module = runner.Module(
        argument_spec={"users": {"type": "list", "elements": "str"}, "_root_allowed": {"type": "raw"}},
        supports_check_mode=True,
    )

    def audit(_warnings: object) -> report.Json:
        root_allowed = root_findings.parse_allowed(module.params["_root_allowed"])
        return report.build(Host(), module.params["users"], root_allowed)

    runner.answer(module, audit)


if __name__ == "__main__":
    main()
