---
__cockpit_install_packages: [cockpit-ws, cockpit-bridge, cockpit-system, sudo]
# By release, or else by package manager.
__cockpit_install_polkit:
  bullseye: [policykit-1]
  focal: [policykit-1]
  apt: [polkitd, pkexec]
  dnf: [polkit]
  dnf5: [polkit]
  zypper: [polkit]
__cockpit_install_totp:
  apt: libpam-google-authenticator
  dnf: google-authenticator
  dnf5: google-authenticator
  zypper: google-authenticator-libpam
__cockpit_install_wanted: >-
  {{ __cockpit_install_packages + cockpit_install_extra_packages
     + __cockpit_install_polkit[ansible_facts.distribution_release] | default(__cockpit_install_polkit[ansible_facts.pkg_mgr])
     + ([__cockpit_install_totp[ansible_facts.pkg_mgr]] if cockpit_install_second_factor | bool else []) }}
