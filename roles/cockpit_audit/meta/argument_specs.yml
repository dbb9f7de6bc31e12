---
argument_specs:
  main:
    short_description: Report who can do what across a fleet, changing nothing on it
    description:
      - Writes C(audit.html), C(audit.json), C(access.csv) and C(findings.csv) on the controller, for all hosts of the
        play.
      - Where the variables of the C(cockpit_access) role are set, it marks drift from that policy.
    options:
      cockpit_audit_dest:
        description: The folder on the controller. By default it is C(cockpit-audit) in the current folder.
        type: str
      cockpit_audit_users:
        description: The users to report on. By default M(cockpit_fleet.access.access_info) finds them.
        type: list
        elements: str
        default: []
      cockpit_audit_fail_on_findings:
        description: Whether a host with findings, drift included, fails once the report is written.
        type: bool
        default: false
      cockpit_audit_ignore:
        description: Kinds of finding that fail no host. They are reported all the same.
        type: list
        elements: str
        default: []
      cockpit_audit_root_allowed:
        description: >-
          The C(users) and C(groups) who may have root. When it is set, anyone else with a way to root that works today
          is a finding. The account C(root) need not be listed.
        type: raw
        version_added: 1.1.0
      cockpit_audit_baseline:
        description: The path of an earlier C(audit.json). The report then starts with what has changed since.
        type: str
        default: ""
        version_added: 1.1.0
