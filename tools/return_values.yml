---
# The return values of the modules that change hosts. `make docs` writes their RETURN blocks from this file.
shared:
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
  transaction:
    description: The change's C(id), C(state) and C(deadline). Empty if no change was made and none is pending.
    returned: success
    type: dict
  gained:
    description: What each group and user gains, under the keys C(groups) and C(users).
    returned: success
    type: dict
    sample: {groups: {web operators: [web]}, users: {}}
  lost:
    description: What each group and user loses, in the same form as RV(gained).
    returned: success
    type: dict
  restart:
    description: Whether Cockpit needed a restart, and whether that was done or deferred.
    returned: success
    type: str
    choices: [not_needed, done, deferred]
  ended_sessions:
    description: The users whose sessions were ended, or would be in check mode, because of a lock or a lost grant.
    returned: success
    type: list
    elements: str
  grants:
    description: >-
      Each grant in the policy, with its C(name), its options and its C(owner), whether it has C(ended), and whether
      this run C(changed) it.
    returned: when the run manages grants
    type: list
    elements: dict
  locked:
    description: All users who are locked on the host, by the policy or by M(cockpit_fleet.access.user_lock).
    returned: success
    type: list
    elements: str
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
    sample: {cockpit: inactive}

# The values that each module returns. Keys given here are added to the shared declaration, or replace its own.
modules:
  application: {files: {}, effects: {}, transaction: {}, gained: {}, lost: {}, skipped_applications: {}}
  cockpit_conf: {files: {}, effects: {}, transaction: {}, restart: {}}
  delegation: {files: {}, effects: {}, transaction: {}, gained: {}, lost: {}, prop: {}}
  grant:
    files: {}
    effects: {}
    transaction: {}
    gained: {}
    lost: {}
    grants:
      description: This grant, as in RV(cockpit_fleet.access.policy#module:grants).
      returned: success
    ended_sessions:
      description: The users whose Cockpit sessions were ended, or would be in check mode.
  pam_reauthorize: {files: {}, effects: {}, transaction: {}, pam_reauthorize: {}}
  policy:
    files: {}
    effects:
      description: >-
        The access that people gain and lose, counting all rules on the host, whoever wrote them. Check mode predicts it.
      contains:
        user:
          description: An account that the host lists, in the host's spelling.
          returned: for an account
          type: str
        group:
          description: A group. The effect applies to someone who is in this group only. V(ALL) is anyone whom no rule names.
          returned: for a group
          type: str
        change:
          description: Whether the access is gained or lost.
          type: str
          choices: [gains, loses]
        what:
          description: The kind of access.
          type: str
          choices: [root, login, application, command]
        name:
          description: The application, the command, the way to become root, or the login methods.
          type: str
        via:
          description: The file or the group that gives the access, gave it, or now denies it.
          type: str
    transaction: {}
    gained: {}
    lost: {}
    restart: {}
    ended_sessions: {}
    grants: {}
    locked:
      returned: when O(locked_users) is given
    skipped_applications: {}
    prop: {}
    pam_reauthorize: {}
    unusable_bridges:
      description: The superuser bridges that cannot work on this host, such as V(sudo) with an early sudo-rs.
      returned: when O(superuser) is given
      type: list
      elements: str
  sudoers_dropin: {files: {}, effects: {}, transaction: {}, gained: {}, lost: {}}
  transaction:
    files: {returned: with O(state=rolled_back)}
    effects: {returned: with O(state=rolled_back)}
    transaction: {}
    gained: {returned: with O(state=rolled_back)}
    lost: {returned: with O(state=rolled_back)}
    restart: {returned: with O(state=rolled_back)}
    rolled_back:
      description: The id of the change that was rolled back. Empty if there was none.
      returned: with O(state=rolled_back)
      type: str
  user_lock:
    files: {}
    effects: {}
    locked: {}
    ended_sessions:
      description: The users whose sessions were ended, or would be in check mode.
