---
- name: Audit who can do what
  hosts: "{{ cockpit_access_hosts | default('all') }}"
  gather_facts: false
  strategy: ansible.builtin.linear
  roles:
    - cockpit_fleet.access.cockpit_audit
