---
- name: See that there is a host
  ansible.builtin.import_playbook: plays/require_hosts.yml

- name: Revoke a grant on every host at once
  hosts: "{{ cockpit_access_hosts | default('all') }}"
  gather_facts: false
  strategy: ansible.builtin.linear
  tags: always
  tasks:
    - name: Remove the grant, and end the sessions that depend on it
      become: true
      cockpit_fleet.access.playbook_step:
        step: revoke
      register: cockpit_access_result

    - name: Show the summary
      ansible.builtin.import_tasks: tasks/summary.yml
      vars:
        __cockpit_access_summary_step: revoke_summary
