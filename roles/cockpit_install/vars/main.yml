---
# By package manager.
__cockpit_install_packages:
  apt: [cockpit-ws, cockpit-bridge, cockpit-system, sudo, polkitd, pkexec]
  dnf: [cockpit-ws, cockpit-bridge, cockpit-system, sudo, polkit]
  dnf5: [cockpit-ws, cockpit-bridge, cockpit-system, sudo, polkit]
  zypper: [cockpit-ws, cockpit-bridge, cockpit-system, sudo, polkit]
__cockpit_install_totp:
  apt: libpam-google-authenticator
  dnf: google-authenticator
  dnf5: google-authenticator
  zypper: google-authenticator-libpam
__cockpit_install_wanted: >-
  {{ __cockpit_install_packages[ansible_facts.pkg_mgr] + cockpit_install_extra_packages
     + ([__cockpit_install_totp[ansible_facts.pkg_mgr]] if cockpit_install_second_factor | bool else []) }}
