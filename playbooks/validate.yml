---
- name: See that there is a host
  ansible.builtin.import_playbook: plays/require_hosts.yml

- name: Check the policy of every host, and connect to none
  hosts: "{{ cockpit_access_hosts | default('all') }}"
  gather_facts: false
  strategy: ansible.builtin.linear
  tags: always
  tasks:
    - name: Check it
      ansible.builtin.import_role:
        name: cockpit_fleet.access.cockpit_access
        tasks_from: validate
        rolespec_validate: false
