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
  - If a key is left out, the module leaves that part of the host alone, unless O(prune) is true.
  - If a key is given, it replaces everything that the policy wrote for that key before. An empty value counts as given.
  - Files from packages and from this collection's other modules are never removed. Hand-written files are removed only
    by O(sudoers_exclusive).
options:
  auto_confirm:
    description:
      - Whether this task confirms a pending change itself, over a new connection with a new privilege escalation.
        Otherwise confirm it with M(cockpit_fleet.access.transaction).
      - If that fails, the task fails and the change is undone.
    type: bool
    default: false
  _prefix:
    description: Internal. The action plugin takes the options from the variables whose names have this prefix.
    type: str
  _code:
    description: Internal. The action plugin passes the collection's code in it.
    type: str
  _layers:
    description: Internal. The action plugin passes those variables in it.
    type: dict
"""

EXAMPLES = r"""
- name: Let the web operators manage nginx, and nothing else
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
# `make docs` writes this block from tools/return_values.yml.
files:
  description: The files that changed, or that would change in check mode.
  returned: success
  type: list
  elements: str
effects:
  description: The access that people gain and lose, counting all rules on the host, whoever wrote them.
    Check mode predicts it.
  returned: success
  type: list
  elements: dict
  contains:
    user:
      description: An account that the host lists, in the host's spelling.
      returned: for an account
      type: str
      version_added: 1.1.0
    group:
      description: A group. The effect applies to someone who is in this group only. V(ALL) is anyone
        whom no rule names.
      returned: for a group
      type: str
      version_added: 1.1.0
    change:
      description: Whether the access is gained or lost.
      type: str
      choices:
        - gains
        - loses
      version_added: 1.1.0
    what:
      description: The kind of access.
      type: str
      choices:
        - root
        - login
        - application
        - command
      version_added: 1.1.0
    name:
      description: The application, the command, the way to become root, or the login methods.
      type: str
      version_added: 1.1.0
    via:
      description: The file or the group that gives the access, gave it, or now denies it.
      type: str
      version_added: 1.1.0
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
restart:
  description: Whether Cockpit needed a restart, and whether that was done or deferred.
  returned: success
  type: str
  choices:
    - not_needed
    - done
    - deferred
ended_sessions:
  description: The users whose sessions were ended, or would be in check mode, because of a lock or a
    lost grant.
  returned: success
  type: list
  elements: str
  version_added: 1.1.0
grants:
  description: Each grant in the policy, with its C(name), its options and its C(owner), whether it has
    C(ended), and whether this run C(changed) it.
  returned: when the run manages grants
  type: list
  elements: dict
  version_added: 1.1.0
locked:
  description: All users who are locked on the host, by the policy or by M(cockpit_fleet.access.user_lock).
  returned: when O(locked_users) is given
  type: list
  elements: str
  version_added: 1.1.0
skipped_applications:
  description: The applications that were skipped because their C(api_dir) has no executable on this host.
  returned: when the run manages applications
  type: list
  elements: str
prop:
  description: All delegations, in the text form in which they are stored.
  returned: when the run manages delegations
  type: str
  sample: g1:web:backup,g2:web
pam_reauthorize:
  description: For each service, V(active), or V(inactive) if the host does not have C(pam_reauthorize.so).
  returned: when the run manages these PAM entries
  type: dict
  sample:
    cockpit: inactive
unusable_bridges:
  description: The superuser bridges that cannot work on this host, such as V(sudo) with an early sudo-rs.
  returned: when O(superuser) is given
  type: list
  elements: str
"""

import atexit
import gc

from ansible.module_utils.basic import _load_params

from ..module_utils._base import importer


def main() -> None:
    """Apply a whole policy as one change.

    The action plugin sends the collection's code in the argument `_code`, which is much faster than letting Ansible
    send each file. So that argument is read first, and the code is then imported in a way that Ansible does not follow.
    """
    raw_arguments = _load_params() or {}
    packed_code = raw_arguments.get("_code")
    if packed_code:
        importer.install(packed_code)
        _skip_final_garbage_collection()
    feature_index = importer.load("_base.feature_index")
    planners = importer.load("_engine.planners")
    settings = importer.load("_engine.settings")
    runner = importer.load("_entry.runner")

    module = runner.Module(
        argument_spec={
            **feature_index.ARGUMENTS,
            **settings.RunSettings.argument_spec(),
            "auto_confirm": {"type": "bool", "default": False},
            "_prefix": {"type": "str"},
            "_code": {"type": "str"},
            "_layers": {"type": "dict"},
        },
        supports_check_mode=True,
    )
    runner.transact(module, lambda run: run.apply(planners.policy_planners(module.params)))


def _skip_final_garbage_collection() -> None:
    """Keep Python from searching all imported code for garbage at exit, which every host would wait for."""
    if hasattr(gc, "freeze"):  # from Python 3.7
        atexit.register(gc.freeze)


if __name__ == "__main__":
    main()
