---
- name: See that there is a host
  ansible.builtin.import_playbook: plays/require_hosts.yml

- name: Give access for a limited time
  hosts: "{{ cockpit_access_hosts | default('all') }}"
  gather_facts: false
  strategy: ansible.builtin.linear
  tags: always
  tasks:
    - name: Check the request, and fix one end for all hosts
      cockpit_fleet.access.playbook_step:
        step: grant_period
      register: __cockpit_access_period
      run_once: true

    - name: Give the grant
      become: true
      cockpit_fleet.access.playbook_step:
        step: grant
        period: "{{ __cockpit_access_period }}"
      register: cockpit_access_result

    - name: Show the summary
      ansible.builtin.import_tasks: tasks/summary.yml
      vars:
        __cockpit_access_summary_step: grant_summary
