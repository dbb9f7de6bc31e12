---
title: cockpit_fleet.access
changes_file: changelog.yaml
changes_format: combined
changelog_nice_yaml: true
changelog_sort: version
keep_fragments: true
use_fqcn: true
output:
  - file: CHANGELOG.md
    format: md
    global_toc: false
sections:
  - [breaking_changes, Before you upgrade]
  - [major_changes, Major changes]
  - [minor_changes, Minor changes]
  - [deprecated_features, Deprecated features]
  - [removed_features, Removed features]
  - [security_fixes, Security fixes]
  - [bugfixes, Bug fixes]
  - [known_issues, Known issues]
