"""The standard job, and a playbook of stock tasks that makes the same files."""

API = "/opt/bench"
SCRIPTS = ("create", "delete", "read", "update", "validate")
CONF = {
    "WebService": {
        "LoginTitle": "Bench",
        "MaxStartups": 20,
        "ProtocolHeader": "X-Forwarded-Proto",
        "AllowUnencrypted": False,
    },
    "Session": {"IdleTimeout": 15, "Banner": "/etc/issue"},
    "basic": {"timeout": 60, "response-timeout": 120},
    "negotiate": {"action": "none"},
    "tls-cert": {"action": "none"},
    "Ssh-Login": {"host": "127.0.0.1"},
}


def policy(scale=1):
    """cockpit.conf with 6 sections and 11 keys, 20 applications of 5 scripts, 50 groups with 4 each, 2 PAM entries."""
    names = [f"app{number}" for number in range(20 * scale)]
    return {
        "conf": CONF,
        "applications": {name: {"api_dir": f"{API}/{name}"} for name in names},
        "delegations": {
            f"team{team}": [names[(team + step) % len(names)] for step in range(4)] for team in range(50 * scale)
        },
        "reauthorize": {"services": ["cockpit"]},
    }


def install_scripts(host, scale):
    host.output(
        f"for n in $(seq 0 {20 * scale - 1}); do mkdir -p {API}/app$n; for script in {' '.join(SCRIPTS)}; do"
        f" echo '#!/bin/sh' >{API}/app$n/$script; done; done; chmod -R 0755 {API}"
    )


def stock_tasks(host):
    """Made from a host to which the job has been applied."""
    dropins = host.output("ls /etc/sudoers.d/5*").split()
    plain = {"/etc/cockpit/cockpit.conf": "0644", "/var/lib/cockpit-access/configuration": "0600"}
    copy = {"dest": "{{ item.dest }}", "content": "{{ item.content }}", "owner": "root", "group": "root"}
    anchors = {"auth": ("optional", "pam_ssh_add.so", "before"), "session": ("optional", "pam_keyinit.so", "after")}
    return [
        {
            "ansible.builtin.copy": {**copy, "mode": "0440", "validate": "visudo -cf %s"},
            "loop": [{"dest": path, "content": host.run(f"cat {path}").stdout} for path in dropins],
        },
        *(
            {"ansible.builtin.copy": {**copy, "dest": path, "content": host.run(f"cat {path}").stdout, "mode": mode}}
            for path, mode in plain.items()
        ),
        *(
            {
                "community.general.pamd": {
                    "name": "cockpit",
                    "type": kind,
                    "control": control,
                    "module_path": module,
                    "state": side,
                    "new_type": f"-{kind}",
                    "new_control": "optional",
                    "new_module_path": "pam_reauthorize.so",
                    "module_arguments": "prepare",
                }
            }
            for kind, (control, module, side) in anchors.items()
        ),
    ]
