---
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
      tags: always
