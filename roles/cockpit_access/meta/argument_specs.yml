---
argument_specs:
  main:
    short_description: Apply one Cockpit access policy, and confirm it over a new connection
    description:
      - Each variable is the option of M(cockpit_fleet.access.policy) that has its name without the prefix. The module
        describes and checks it, and leaves alone an area whose variable is not set.
      - The role gathers no facts, and registers the module's result as C(cockpit_access_result).
    options:
      cockpit_access_conf:
        description: Sections of C(cockpit.conf), merged into the file.
        type: raw
      cockpit_access_conf_exclusive:
        description: Whether C(cockpit.conf) holds only what the policy says.
        type: raw
      cockpit_access_applications:
        description: What can be delegated, by name.
        type: raw
      cockpit_access_delegations:
        description: For each group, its applications.
        type: raw
      cockpit_access_admins:
        description: The users and groups that hold every application.
        type: raw
      cockpit_access_sudoers:
        description: Any other sudoers drop-in, by file name.
        type: raw
      cockpit_access_command_roles:
        description: Programs whose arguments are allowed to roles by pattern.
        type: raw
      cockpit_access_superuser:
        description: Who can turn on administrative access in Cockpit.
        type: raw
      cockpit_access_login:
        description: Who may log in to Cockpit.
        type: raw
      cockpit_access_auth_handlers:
        description: Login verifiers of your own, by scheme.
        type: raw
      cockpit_access_reauthorize:
        description: When people are asked for their password again.
        type: raw
      cockpit_access_hidden_pages:
        description: Entries to take out of Cockpit's menu.
        type: raw
      cockpit_access_tasks_page:
        description: Whether Cockpit has the page "Delegated tasks".
        type: raw
      cockpit_access_expect:
        description: Questions for the real sudo.
        type: raw
      cockpit_access_allow_lockout:
        description: Go ahead even if that locks someone out.
        type: bool
      cockpit_access_restart:
        description: Whether to restart Cockpit when a change needs it, which it does unless this is false.
        type: bool
      cockpit_access_change_id:
        description: A name for the change, by which it can be rolled back.
        type: str
      cockpit_access_confirm_within:
        description: Seconds after which a host undoes a change that the role could not confirm. V(0) turns that off.
        type: int
        default: 120
