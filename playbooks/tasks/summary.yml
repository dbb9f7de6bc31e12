---
- name: Say who gained and lost what
  ansible.builtin.debug:
    msg: >-
      {{ dict(ansible_play_hosts_all | zip(results))
         | cockpit_fleet.access._rollout_summary(ansible_check_mode, ansible_inventory_sources) }}
  vars:
    results: "{{ ansible_play_hosts_all | map('extract', hostvars, 'cockpit_access_result') | map('default', {}) | list }}"
  run_once: true

- name: Fail the hosts that failed
  ansible.builtin.fail:
    msg: "{{ cockpit_access_result.msg }}"
  when: cockpit_access_result | default({}) is failed or cockpit_access_result | default({}) is unreachable
