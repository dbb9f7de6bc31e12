---
minor_changes:
  - grant, policy - one grant may now name at most 1,000 users and 500 groups, and the grants of a host may need at most 3,000 rules
    in Cockpit's PAM file.
bugfixes:
  - all modules - a change that gives or takes root no longer asks sudo about everyone who has a rule, only about those who might
    gain or lose root through another user.
