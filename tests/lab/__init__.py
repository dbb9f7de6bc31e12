"""Real test hosts: Podman containers with systemd, sshd, Cockpit and sudo."""
