---
- name: See that there is a host, if a change is named
  ansible.builtin.import_playbook: plays/require_hosts.yml
  when: cockpit_access_change_id is defined

- name: Roll back a change of Cockpit access
  hosts: "{{ cockpit_access_hosts | default('all') }}"
  gather_facts: false
  strategy: ansible.builtin.linear
  tasks:
    - name: Roll back the change that is named, or else each host's last one
      become: true
      cockpit_fleet.access.playbook_step:
        step: rollback
      register: cockpit_access_result

    - name: Show the summary
      ansible.builtin.import_tasks: tasks/summary.yml
      vars:
        __cockpit_access_summary_step: rollback_summary
      tags: always
