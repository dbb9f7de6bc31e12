---
# `make docs` writes this file from the declarations in module_utils.
argument_specs:
  validate:
    short_description: Check the policy without a host. The role's main entry point takes the same variables
    description:
      - The main entry point applies one policy, and confirms it over a new connection. It gathers no
        facts, and registers the result of M(cockpit_fleet.access.policy) as C(cockpit_access_result).
      - Each variable sets the option of that module that has the same name without the prefix. Any variable
        named C(cockpit_access_KEY__ANYTHING) is a layer, which adds to C(cockpit_access_KEY).
      - 'With C(tasks_from: validate), which was added in 1.1.0, the role only reports the errors that
        it can find without connecting to a host.'
    options:
      cockpit_access_applications:
        description: What can be delegated, by name. Each becomes C(/etc/sudoers.d/50_nsapi_NAME).
        type: raw
      cockpit_access_sudoers:
        description: Any other drop-in in C(/etc/sudoers.d), by file name.
        type: raw
      cockpit_access_sudoers_exclusive:
        description: Whether every hand-written file in C(/etc/sudoers.d) is removed, unless the policy
          names it. The files of packages and of this collection's modules stay.
        type: raw
        version_added: 1.1.0
      cockpit_access_sudoers_keep:
        description: The hand-written files to keep anyway, as names or shell patterns.
        type: raw
        version_added: 1.1.0
      cockpit_access_delegations:
        description: For each group, its applications. NethServer's text for that, V(g1:web:backup,g2:web),
          works too, and so do the names of its system modules. It replaces all delegations.
        type: raw
      cockpit_access_admins:
        description: Those who hold every application. That is not root.
        type: raw
      cockpit_access_command_roles:
        description: By name, programs whose arguments are allowed to roles by pattern. People run them
          with C(cockpit-task NAME), and from sudo 1.9.10 with sudo too.
        type: raw
      cockpit_access_superuser:
        description: Who can turn on administrative access in Cockpit. That is all of root.
        type: raw
      cockpit_access_grants:
        description: By name, access for people or groups that may have an end.
        type: raw
        version_added: 1.1.0
      cockpit_access_reauthorize:
        description: When people are asked for their password again.
        type: raw
      cockpit_access_login:
        description: Who may log in to Cockpit.
        type: raw
      cockpit_access_second_factor:
        description: The users and groups whom Cockpit asks for a TOTP code after their password.
        type: raw
        no_log: true
        version_added: 1.1.0
      cockpit_access_locked_users:
        description: Users who get no Cockpit, sudo or polkit, whatever grants them, and whose sessions
          end. Taking a name out lifts that lock, but not one of M(cockpit_fleet.access.user_lock).
        type: raw
        version_added: 1.1.0
      cockpit_access_hidden_pages:
        description: Entries to take out of Cockpit's menu. This is cosmetic, and does not control access.
          Each is one of V(overview), V(services), V(logs), V(terminal), V(storage), V(networking), V(accounts),
          V(software updates), V(applications), V(selinux), V(kernel dump), V(diagnostic reports).
        type: raw
      cockpit_access_tasks_page:
        description: Whether Cockpit has the page "Delegated tasks", on which people use what was delegated
          to them.
        type: raw
      cockpit_access_auth_handlers:
        description: Login verifiers of your own, for V(bearer) or any other scheme.
        type: raw
      cockpit_access_conf:
        description: 'For each section of C(cockpit.conf), its keys and values, which are merged into
          the file. V(null) removes a key or a section. A section that Cockpit does not know is taken
          for an authentication scheme of your own. To set a key that is newer than this collection, give
          its value as C({raw: VALUE}). The C(cockpit_config) of the linux-system-roles cockpit role works
          as it is.'
        type: raw
      cockpit_access_conf_exclusive:
        description: Whether the file holds only what C(conf) says, and what other keys of the policy
          put there.
        type: raw
      cockpit_access_certificate:
        description: The TLS certificate that Cockpit serves. A change restarts Cockpit.
        type: raw
        no_log: true
        version_added: 1.1.0
      cockpit_access_listen:
        description: Where Cockpit listens. A change of the port or the addresses ends all its sessions.
        type: raw
        version_added: 1.1.0
      cockpit_access_expect:
        description: What real accounts should be able to do. A wrong answer refuses the change, and fails
          a run that changes nothing.
        type: raw
      cockpit_access_prune:
        description: With V(true), a key that is not set counts as empty, so that alone takes back all
          that the policy wrote. Only what C(conf) merged stays. When it is unset, the run warns of files
          that remain from such a key, and with V(false) it says nothing.
        type: raw
        version_added: 1.1.0
      cockpit_access_confirm_within:
        description: Seconds, from 5 to 86400, after which the host undoes a change by itself unless it
          is confirmed. With V(0) a change is final at once.
        type: raw
        default: 120
      cockpit_access_change_id:
        description: A name for the change, by which M(cockpit_fleet.access.transaction) finds it. By
          default one is made up.
        type: raw
      cockpit_access_allow_lockout:
        description: Go ahead even if the connecting account would lose root, or newly need a password
          or a terminal for it, or if nobody could log in to Cockpit.
        type: raw
      cockpit_access_restart:
        description: Whether to restart Cockpit when a change needs it. A restart ends all live sessions.
          With V(false) the restart is deferred, and the next run with V(true) carries it out.
        type: raw
