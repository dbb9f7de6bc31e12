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
  - cockpit_fleet.access.options.policy
description:
  - Plans every key that is given, validates the result, and only then writes. The host ends with the whole new policy
    or the whole old one.
  - A key that is left out is not touched, unless O(prune) is true. A key that is given is the whole truth for what
    the policy wrote in that area, and a key with an empty value is given. Files from packages and the other
    modules are never purged, and hand-written ones only by O(sudoers_exclusive).
options:
  auto_confirm:
    description:
      - Whether this task confirms a pending change itself, over a new connection with a new privilege escalation.
        Otherwise confirm it with M(cockpit_fleet.access.transaction).
      - If that fails, the task fails and the change is undone.
    type: bool
    default: false
  _prefix:
    description: Internal. With it, the action plugin takes the options from the variables whose names start so.
    type: str
  _code:
    description: Internal. The action plugin passes the collection's code in it.
    type: str
  _layers:
    description: Internal. The action plugin passes those variables in it.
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
effects:
  description: What people really gain and lose, whoever wrote the other rules. Check mode foretells it.
  returned: success
  type: list
  elements: dict
  contains:
    user:
      description: An account that the host lists, as the host spells it.
      returned: for an account
      type: str
    group:
      description: It stands for someone who is in this group and no other. V(ALL) is anyone whom no rule names.
      returned: for a group
      type: str
    change:
      description: The direction.
      type: str
      choices: [gains, loses]
    what:
      description: The kind of access.
      type: str
      choices: [root, login, application, command]
    name:
      description: The application, the command, the way to root, or the doors of a login.
      type: str
    via:
      description: The file or the group that gives it, gave it, or now refuses it.
      type: str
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
ended_sessions:
  description: The users whose sessions were ended, or would be, for a lock or for a grant that they lost.
  returned: success
  type: list
  elements: str
grants:
  description:
    - Each grant that is given, with its C(name), its options and its C(owner), whether it has C(ended), and whether
      this run C(changed) it.
  returned: when grants are planned
  type: list
  elements: dict
locked:
  description: All the users whom the host has locked, by the policy or by M(cockpit_fleet.access.user_lock).
  returned: when O(locked_users) is given
  type: list
  elements: str
skipped_applications:
  description: The applications whose C(api_dir) holds no executable on this host.
  returned: when applications are planned
  type: list
  elements: str
prop:
  description: All delegations, as the text that is stored.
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

from ansible.module_utils.basic import _load_params

from ..module_utils._base import importer


def main() -> None:
    code = (_load_params() or {}).get("_code")
    if code:
        importer.install(code)
    index, planners, settings = (importer.load(f"_policy.{name}") for name in ("index", "planners", "settings"))
    runner = importer.load("_run.runner")
    module = runner.Module(
        argument_spec={
            **index.ARGUMENTS,
            **settings.Settings.argument_spec(),
            "auto_confirm": {"type": "bool", "default": False},
            "_prefix": {"type": "str"},
            "_code": {"type": "str"},
            "_layers": {"type": "dict"},
        },
        supports_check_mode=True,
    )
    runner.transact(module, lambda run: run.apply(planners.of_policy(module.params)))


if __name__ == "__main__":
    main()
