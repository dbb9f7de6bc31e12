#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: policy
short_description: Apply a whole Cockpit access policy as one transaction
version_added: 1.0.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
extends_documentation_fragment:
  - cockpit_fleet.access.attributes
  - cockpit_fleet.access.options
  - cockpit_fleet.access.options.restart
description:
  - Plans every key that is given, validates the result, and only then writes. The host ends with the whole new policy
    or the whole old one.
  - A key that is left out is not touched. A key that is given is the whole truth for what the policy wrote in that
    area, and a key with an empty value is given. Files from packages, people and the other modules are never purged.
options:
  conf:
    description:
      - Sections of C(cockpit.conf), merged into the file. V(null) removes a key or a section.
      - It takes what O(cockpit_fleet.access.cockpit_conf#module:sections) takes.
    type: raw
  conf_exclusive:
    description: Whether the file holds only what O(conf) says, and what other keys of the policy put there.
    type: bool
    default: false
  applications:
    description:
      - What can be delegated, by name. Each becomes C(/etc/sudoers.d/50_nsapi_NAME).
      - Each takes C(commands), C(services), C(api_dir), C(reauthorize) and C(allow_root_equivalent), as
        M(cockpit_fleet.access.application) does.
    type: raw
  delegations:
    description:
      - For each group, its applications and system modules. The prop's own string, V(g1:web:backup,g2:web), works too.
      - Replaces the whole C(delegation) prop, and expands C(/etc/sudoers.d/55_nsapi_perms) from it.
    type: raw
  admins:
    description: The C(users) and C(groups) that hold every application and system module. They cannot grant.
    type: raw
  sudoers:
    description:
      - Any other drop-in, by file name.
      - Each takes C(rules) or C(content), and C(defaults), as M(cockpit_fleet.access.sudoers_dropin) does.
    type: raw
  command_roles:
    description:
      - By name, one C(program) that roles may run as root with no password. It needs sudo 1.9.10 or later.
      - C(allow) gives each role a list of Perl-style patterns, which search the arguments. All else is denied.
      - A role applies to the user of its name and to its members. They come from C(members_file), or else from the
        system group of that name.
      - C(allow_root_equivalent) accepts a program that amounts to root, and a members file that others can write.
    type: raw
  superuser:
    description:
      - The C(groups) and C(users) that can turn on administrative access in Cockpit. That is all of root.
      - They give their own password, unless C(nopasswd) is true.
      - C(bridges) selects and orders the ways to root. Each is V(sudo), V(pkexec), or a mapping of C(label), C(spawn)
        and C(environ). Without it Cockpit keeps its own list, and uses sudo.
    type: raw
  login:
    description:
      - With C(allow_groups) or C(allow_users), only those may log in to Cockpit.
      - C(deny_users) is the whole of C(/etc/cockpit/disallowed-users), and wins over the allow lists. Keep V(root) in
        it unless root is to log in.
      - With C(require_valid_shell), a user's shell must be listed in C(/etc/shells).
    type: raw
  auth_handlers:
    description:
      - For V(bearer) or a scheme of your own, the C(command) that verifies a login and starts its session.
      - It runs as root through a socket unit, with V(localhost) as its last argument. Only root may be able to write
        it.
    type: raw
  reauthorize:
    description:
      - C(sudo_timeout) is the number of minutes for which sudo remembers a password.
      - C(idle_timeout) is the number of idle minutes, up to 240, after which Cockpit logs a user out.
      - C(polkit) lists rules that let C(groups) and C(users) take polkit C(actions) with their own password. A rule's
        C(result) is V(auth_self), the default, or V(auth_self_keep). An action that amounts to root needs
        C(allow_root_equivalent).
      - C(services) lists the PAM services that get the entries of M(cockpit_fleet.access.pam_reauthorize).
    type: raw
  hidden_pages:
    description:
      - Entries to take out of Cockpit's menu. This is cosmetic, and no access control.
      - The names are overview, services, logs, terminal, storage, networking, accounts, software updates,
        applications, selinux, kernel dump and diagnostic reports.
    type: raw
  tasks_page:
    description: Whether Cockpit has the page "Delegated tasks", on which people use what was delegated to them.
    type: bool
  expect:
    description:
      - Questions for the real sudo. A wrong answer refuses or undoes the change, and fails a run that changes nothing.
      - Each names a C(user), and lists under C(can) and C(cannot) applications, or commands with their full path.
      - C(can) holds if sudo allows every command of the application, and C(cannot) if it allows none.
    type: raw
  confirm_within:
    description:
      - Seconds, from 5 to 86400, after which the host undoes the change by itself unless it is confirmed.
      - Confirm with O(auto_confirm) or with M(cockpit_fleet.access.transaction). With V(0) a change is final at once.
    type: int
    default: 0
  auto_confirm:
    description:
      - Whether this task confirms a pending change itself, over a new connection with a new privilege escalation.
      - If that fails, the task fails and the change is undone.
    type: bool
    default: false
  change_id:
    description:
      - A name for the change, by which M(cockpit_fleet.access.transaction) finds it. By default one is made up.
    type: str
  _tasks_page_files:
    description: Internal. The action plugin passes the page's files in it.
    type: dict
"""

EXAMPLES = r"""
- name: Let the web operators look after nginx, and nothing else
  become: true
  cockpit_fleet.access.policy:
    conf:
      negotiate: {action: none}
    applications:
      web: {services: [nginx]}
    delegations:
      web operators: [web]
    login:
      allow_groups: [web operators, platform]
    superuser:
      groups: [platform]
    expect:
      - {user: alice, can: [web]}
    confirm_within: 120
    auto_confirm: true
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
restart:
  description: What became of the restart of Cockpit.
  returned: success
  type: str
  choices: [not_needed, done, deferred]
skipped_applications:
  description: The applications whose C(api_dir) holds no executable on this host.
  returned: when applications are planned
  type: list
  elements: str
prop:
  description: The C(delegation) prop as it is stored.
  returned: when delegations are planned
  type: str
  sample: g1:web:backup,g2:web
pam_reauthorize:
  description: For each service, V(active), or V(inactive) where the host lacks C(pam_reauthorize.so).
  returned: when PAM entries are planned
  type: dict
  sample: {cockpit: inactive}
unusable_bridges:
  description: The superuser bridges that cannot work on this host, as V(sudo) cannot with an early sudo-rs.
  returned: when O(superuser) is given
  type: list
  elements: str
"""

from ansible.module_utils.basic import AnsibleModule

from ..module_utils._policy.policy import Policy
from ..module_utils._run import runner


def main() -> None:
    module = AnsibleModule(
        argument_spec={
            "conf": {"type": "raw"},
            "conf_exclusive": {"type": "bool", "default": False},
            "applications": {"type": "raw"},
            "delegations": {"type": "raw"},
            "admins": {"type": "raw"},
            "sudoers": {"type": "raw"},
            "command_roles": {"type": "raw"},
            "superuser": {"type": "raw"},
            "login": {"type": "raw"},
            "auth_handlers": {"type": "raw"},
            "reauthorize": {"type": "raw"},
            "hidden_pages": {"type": "raw"},
            "tasks_page": {"type": "bool"},
            "expect": {"type": "raw"},
            "confirm_within": {"type": "int", "default": 0},
            "auto_confirm": {"type": "bool", "default": False},
            "change_id": {"type": "str"},
            "_tasks_page_files": {"type": "dict"},
            **runner.ALLOW_LOCKOUT,
            **runner.RESTART,
        },
        supports_check_mode=True,
    )
    policy = Policy(module.params)
    runner.apply(module, policy.plans, policy.expectations())


if __name__ == "__main__":
    main()
