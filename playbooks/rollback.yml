---
- name: Roll back a change of Cockpit access
  hosts: "{{ cockpit_access_hosts | default('all') }}"
  gather_facts: false
  strategy: ansible.builtin.linear
  tasks:
    - name: Roll back the change that is named, or else each host's last one
      become: true
      cockpit_fleet.access.transaction:
        state: rolled_back
        id: "{{ cockpit_access_change_id | default(omit) }}"
        allow_lockout: "{{ cockpit_access_allow_lockout | default(omit) }}"
        restart: "{{ cockpit_access_restart | default(omit) }}"
      register: cockpit_access_result
      # Failures are held back until the summary has been shown.
      ignore_errors: true
      ignore_unreachable: true

    - name: Show the summary
      ansible.builtin.import_tasks: tasks/summary.yml
