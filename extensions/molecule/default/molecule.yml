---
# `make molecule` has linked the collection already.
prerun: false
driver:
  name: default
platforms:
  - name: bookworm
    groups: [cockpit_hosts]
  - name: trixie
    groups: [cockpit_hosts]
provisioner:
  name: ansible
  env:
    ANSIBLE_PIPELINING: "true"
  inventory:
    links:
      group_vars: ../../../docs/examples/inventory/group_vars
verifier:
  name: testinfra
scenario:
  test_sequence: [create, check, converge, idempotence, side_effect, converge, verify, destroy]
