---
- name: Say who gained and lost what
  cockpit_fleet.access._summary:
    of: "{{ __cockpit_access_job | default('rollout') }}"
    results: "{{ dict(ansible_play_hosts_all | zip(results)) }}"
  vars:
    results: "{{ ansible_play_hosts_all | map('extract', hostvars, 'cockpit_access_result') | map('default', {}) | list }}"
  run_once: true

- name: Fail the hosts that failed
  ansible.builtin.include_tasks: fail.yml
  when: cockpit_access_result.held_back is defined
