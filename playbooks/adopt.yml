---
- name: See that there is a host
  ansible.builtin.import_playbook: plays/require_hosts.yml

- name: Write what the hosts have today as a policy
  hosts: "{{ cockpit_access_hosts | default('all') }}"
  gather_facts: false
  strategy: ansible.builtin.linear
  tags: always
  tasks:
    - name: Ask each host, and change nothing on it
      become: true
      cockpit_fleet.access.playbook_step:
        step: adopt_read
      register: cockpit_access_result

    - name: Write the inventory folder on the controller
      cockpit_fleet.access.playbook_step:
        step: adopt_write
        results: >-
          {{ dict(ansible_play_hosts | zip(ansible_play_hosts | map('extract', hostvars, 'cockpit_access_result'))) }}
        dest: "{{ cockpit_access_adopt_dest | default('cockpit-adopted') }}"
      run_once: true

    - name: Fail the hosts that failed
      ansible.builtin.include_tasks: tasks/fail.yml
      when: cockpit_access_result.held_back is defined
