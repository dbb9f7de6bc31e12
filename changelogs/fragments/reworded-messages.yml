---
minor_changes:
  - Errors, warnings and hints are reworded. If a playbook or a program reads our output, match on result keys and not on the text
    of a message.
  - An audit against a baseline from 1.1.0 may list a reworded ``policy_warning`` or ``policy_refused`` finding as gone and as new.
  - The first run after the upgrade rewrites ``cockpit-task`` and the files of the tasks page on hosts that have them, and so reports
    a change. It grants nothing new. Until that run, an audit reports those files as drift.
