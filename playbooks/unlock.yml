---
- name: See that there is a host
  ansible.builtin.import_playbook: plays/require_hosts.yml

- name: Unlock users on every host at once
  hosts: "{{ cockpit_access_hosts | default('all') }}"
  gather_facts: false
  strategy: ansible.builtin.linear
  tags: always
  tasks:
    - name: Lift their locks, except those of the policy
      become: true
      cockpit_fleet.access.playbook_step:
        step: unlock
      register: cockpit_access_result

    - name: Show the summary
      ansible.builtin.import_tasks: tasks/summary.yml
      vars:
        __cockpit_access_summary_step: unlock_summary
