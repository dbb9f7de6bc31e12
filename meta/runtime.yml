---
requires_ansible: ">=2.16.0"
plugin_routing:
  filter:
    _audit_pack:
      private: true
    _audit_report:
      private: true
    _rollout_summary:
      private: true
