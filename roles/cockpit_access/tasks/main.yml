---
- name: Apply the access policy
  become: true
  cockpit_fleet.access.policy:
    conf: "{{ cockpit_access_conf | default(omit) }}"
    conf_exclusive: "{{ cockpit_access_conf_exclusive | default(omit) }}"
    applications: "{{ cockpit_access_applications | default(omit) }}"
    delegations: "{{ cockpit_access_delegations | default(omit) }}"
    admins: "{{ cockpit_access_admins | default(omit) }}"
    sudoers: "{{ cockpit_access_sudoers | default(omit) }}"
    command_roles: "{{ cockpit_access_command_roles | default(omit) }}"
    superuser: "{{ cockpit_access_superuser | default(omit) }}"
    login: "{{ cockpit_access_login | default(omit) }}"
    auth_handlers: "{{ cockpit_access_auth_handlers | default(omit) }}"
    reauthorize: "{{ cockpit_access_reauthorize | default(omit) }}"
    hidden_pages: "{{ cockpit_access_hidden_pages | default(omit) }}"
    tasks_page: "{{ cockpit_access_tasks_page | default(omit) }}"
    expect: "{{ cockpit_access_expect | default(omit) }}"
    allow_lockout: "{{ cockpit_access_allow_lockout | default(omit) }}"
    restart: "{{ cockpit_access_restart | default(omit) }}"
    change_id: "{{ cockpit_access_change_id | default(omit) }}"
    confirm_within: "{{ cockpit_access_confirm_within }}"
    auto_confirm: true
  register: cockpit_access_result
