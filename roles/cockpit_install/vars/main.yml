---
# By package manager.
__cockpit_install_packages:
  apt: [cockpit-ws, cockpit-bridge, cockpit-system, sudo, polkitd, pkexec]
  dnf: [cockpit-ws, cockpit-bridge, cockpit-system, sudo, polkit]
  dnf5: [cockpit-ws, cockpit-bridge, cockpit-system, sudo, polkit]
  zypper: [cockpit-ws, cockpit-bridge, cockpit-system, sudo, polkit]
__cockpit_install_wanted: "{{ __cockpit_install_packages[ansible_facts.pkg_mgr] + cockpit_install_extra_packages }}"
