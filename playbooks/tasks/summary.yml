---
# Print one summary of every host's cockpit_access_result, and then fail the hosts whose failure was held back.
- name: Say who gained and lost what
  cockpit_fleet.access.playbook_step:
    step: "{{ __cockpit_access_summary_step | default('rollout_summary') }}"
    results: "{{ dict(ansible_play_hosts_all | zip(results)) }}"
  vars:
    results: "{{ ansible_play_hosts_all | map('extract', hostvars, 'cockpit_access_result') | map('default', {}) | list }}"
  run_once: true

- name: Fail the hosts that failed
  ansible.builtin.include_tasks: fail.yml
  when: cockpit_access_result.held_back is defined
