---
# The policy's own variables have no defaults: one that is not set leaves its area alone.
cockpit_access_confirm_within: 120
