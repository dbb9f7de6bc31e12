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
