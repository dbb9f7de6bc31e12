---
- name: Name this rollout, so that it can be rolled back
  hosts: "{{ cockpit_access_hosts | default('all') }}"
  gather_facts: false
  strategy: ansible.builtin.linear
  tasks:
    - name: Name it
      ansible.builtin.import_tasks: tasks/name.yml

- name: Apply the policy to a canary, then in waves
  hosts: "{{ cockpit_access_hosts | default('all') }}"
  gather_facts: false
  strategy: ansible.builtin.linear
  serial: "{{ cockpit_access_waves | default([1, '10%', '30%']) }}"
  tasks:
    # Failures are held back until the summary has been shown.
    - name: Apply the policy to this wave
      vars:
        __cockpit_access_hold_failures: true
      block:
        - name: Apply the policy
          ansible.builtin.import_role:
            name: cockpit_fleet.access.cockpit_access
      rescue:
        - name: Note the failure
          ansible.builtin.set_fact:
            cockpit_access_result:
              held_back: true
              msg: "{{ ansible_failed_result.msg | default('See above.') }}"

    - name: Stop after a failed wave, unless this is only a plan
      ansible.builtin.meta: end_play
      vars:
        wave: "{{ ansible_play_batch | map('extract', hostvars, 'cockpit_access_result') | list }}"
      when:
        - not ansible_check_mode
        - wave | selectattr('held_back', 'defined') | list | length > 0

- name: Sum up
  hosts: "{{ cockpit_access_hosts | default('all') }}"
  gather_facts: false
  strategy: ansible.builtin.linear
  tasks:
    - name: Show the summary
      ansible.builtin.import_tasks: tasks/summary.yml
      tags: always
