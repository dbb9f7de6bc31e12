---
# Fail a host whose failure was held back until the summary had been printed.
- name: Leave a failed result for later plays
  ansible.builtin.set_fact:
    cockpit_access_result: "{{ cockpit_access_result | combine({'failed': true, 'skipped': false}) }}"

- name: Fail this host
  ansible.builtin.fail:
    msg: The summary above says why.
