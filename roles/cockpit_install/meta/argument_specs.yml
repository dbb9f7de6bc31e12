---
argument_specs:
  main:
    short_description: Install and start Cockpit, with sudo and polkit
    description:
      - Works with apt, dnf and zypper. It opens no firewall.
    options:
      cockpit_install_extra_packages:
        description: More packages to install, such as V(cockpit-storaged).
        type: list
        elements: str
        default: []
      cockpit_install_second_factor:
        description: Whether to install the PAM module that C(second_factor) needs. On RHEL it comes from EPEL.
        type: bool
        default: false
        version_added: 1.1.0
