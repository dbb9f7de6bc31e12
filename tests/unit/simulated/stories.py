"""Seeded stories: a host, and a few steps on it. Between them they use every key of the policy and every module."""

import random
from typing import NamedTuple

from . import certificates, extras, programs
from .clock import Clock
from .flavours import FLAVOURS, PAM_MODULES
from .machine import Machine

BACKUP = "/usr/local/sbin/backup-now"
CONSOLE = "/usr/local/sbin/console"
SECRETS = ("JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP", "gezd gnbv gy3t qojq gezd gnbv gy3t qojq")
TASK = {
    "command": CONSOLE + " --dbname {name} {mode}",
    "parameters": {"name": {"pattern": "[a-z_]+"}, "mode": {"choices": ["--full", "--analyze"], "default": "--full"}},
}
FILES_BY_HAND = (
    ("/etc/sudoers.d/20_hand", f"pat ALL=(ALL) NOPASSWD: {BACKUP}\n", 0o440),
    ("/etc/sudoers.d/21_hand", "Defaults noexec\nDefaults:deploy !noexec\n", 0o440),
    ("/etc/sudoers.d/22_hand", "Defaults targetpw\n", 0o440),
    ("/etc/sudoers.d/95_hand", "%platform ALL=(ALL) ALL\nDefaults timestamp_timeout=1\n", 0o440),
    ("/etc/cockpit/cockpit.conf", "# Ours\n[WebService]\nLoginTitle = Ours\n\n[Session]\nidletimeout=5\n", 0o644),
    ("/etc/cockpit/systemd.override.json", '{"menu": {"logs": {"order": 1}}}', 0o644),
    ("/etc/krb5.keytab", "keys", 0o600),
    (f"{PAM_MODULES}/pam_reauthorize.so", "", 0o644),
)


class Step(NamedTuple):
    action: str  # a module's name, or "wait", "reboot" or "log in"
    arguments: dict


class Story:
    def __init__(self, seed, has_restrictions=True):
        """Without `has_restrictions`, the story has no grant, no lock, no second factor and denies only root."""
        self.has_restrictions = has_restrictions
        self.dice = random.Random(seed)
        self.flavour = list(FLAVOURS)[seed % len(FLAVOURS)]
        self.is_nethserver = seed % 11 == 10
        self.has_directory = self.chance(0.3)
        self.has_selinux = self.chance(0.4)
        self.files = self.some(FILES_BY_HAND, 0, 3)
        self.users = ["alice", "bob", "john", "pat", "outsider"]
        self.groups = ["g1", "platform", "web operators"]
        if self.has_directory:
            self.users += ["Dana@CORP.example"]
            self.groups += ["ops team@corp.example"]
        self.steps = [Step("policy", self.policy(keys=7, applications=self.applications()))]
        while len(self.steps) < 5:
            step = self.step()
            if has_restrictions or step.action not in ("grant", "user_lock"):
                self.steps.append(step)

    def machine(self, code):
        machine = Machine(self.flavour, code)
        for file in self.files:
            machine.write(*file)
        machine.add_program("/usr/libexec/api/mail/read", programs.answering())
        machine.write("/etc/tls/host.crt", certificates.pair("on-host")["cert"])
        machine.write("/etc/tls/host.key", certificates.pair("on-host")["key"], 0o600)
        extras.Firewalld(machine)
        if self.has_selinux:
            extras.SELinux(machine)
        if self.is_nethserver:
            extras.install_nethserver(machine)
        if self.has_directory:
            machine.directory.add_user("dana@corp.example", 50001)
            machine.directory.add_group("ops team@corp.example", 60001, ["dana@corp.example"])
        machine.systemd.start("cockpit.service")
        return machine

    def chance(self, probability):
        return self.dice.random() < probability

    def pick(self, *choices):
        return self.dice.choice(choices)

    def some(self, choices, fewest=1, most=2):
        return self.dice.sample(list(choices), self.dice.randint(fewest, most))

    def part_of(self, mapping, fewest=1):
        return dict(self.some(mapping.items(), fewest, len(mapping)))

    def people(self):
        return self.part_of({"users": self.some(self.users), "groups": self.some(self.groups)})

    def step(self):
        if self.chance(0.3):
            return Step("policy", self.policy(keys=4))
        state = self.pick("present", "present", "absent")
        return self.pick(
            Step("wait", {"seconds": self.pick(400, 4000, 90000)}),
            Step("reboot", {"seconds_off": self.pick(10, 4000)}),
            Step("log in", {"user": self.pick(*self.users)}),
            Step("transaction", {"state": "rolled_back"}),
            Step("transaction", {"state": self.pick("confirmed", "rolled_back")}),
            Step("grant", {"name": self.pick("fix", "audit.1"), "state": state, **self.grant()}),
            Step("user_lock", {"users": self.some(self.users), "state": state}),
            Step("application", {"name": self.pick("web", "extra"), "state": state, **self.application()}),
            Step("delegation", {"groups": self.delegations(), "state": state, "exclusive": self.chance(0.3)}),
            Step("sudoers_dropin", {"name": self.pick("60_own", "20_hand"), "state": state, **self.dropin()}),
            Step("cockpit_conf", {"sections": self.conf(), "exclusive": self.chance(0.3)}),
            Step("pam_reauthorize", {"services": self.some(["cockpit", "sshd"]), "state": state}),
        )

    def policy(self, keys, **fixed):
        makers = {
            "applications": self.applications,
            "delegations": self.delegations,
            "admins": lambda: {"users": [self.pick(*self.users)], "groups": [self.pick(*self.groups)]},
            "command_roles": self.command_roles,
            "sudoers": lambda: self.part_of({"60_own": self.dropin(), "95_hand": {"state": "absent"}}),
            "sudoers_exclusive": lambda: True,
            "superuser": self.superuser,
            "grants": lambda: {name: self.grant() for name in self.some(["fix", "audit.1", "third"])},
            "locked_users": lambda: self.some(self.users),
            "login": self.login,
            "second_factor": self.second_factor,
            "reauthorize": self.reauthorize,
            "conf": self.conf,
            "conf_exclusive": lambda: True,
            "auth_handlers": lambda: {self.pick("bearer", "token"): {"command": BACKUP + " 'a b' $x 5%"}},
            "certificate": self.certificate,
            "listen": lambda: self.part_of({"port": self.pick(443, 9443), "addresses": ["::1"], "firewall": True}),
            "hidden_pages": lambda: self.some(["terminal", "logs", "accounts", "software_updates"]),
            "tasks_page": lambda: True,
            "expect": lambda: [{"user": "deploy", "root": True}, {"user": "nobody", "cannot": [BACKUP]}],
        }
        if self.flavour == "bullseye" and fixed:  # it would refuse the first step, on which the others build
            del makers["auth_handlers"]
        if not self.has_restrictions:
            del makers["grants"], makers["locked_users"], makers["second_factor"]
        policy = {key: makers[key]() for key in self.some(makers, keys, keys)}
        if not fixed and self.chance(0.5):  # take something back
            policy[self.pick("grants", "login", "second_factor", "superuser", "listen", "delegations")] = {}
        if "sudoers_exclusive" in policy:
            policy["sudoers_keep"] = ["10_*"]
        no_restart = {"restart": "listen" in policy}
        settings = self.pick({}, {}, {"confirm_within": 300}, no_restart, {"prune": self.chance(0.5)})
        return {**policy, **settings, **fixed}

    def applications(self):
        return {
            "web": {"services": self.some(["nginx", "worker@*", "ssh.service"]), "description": "The web server"},
            "backup": self.application(),
            "mail-api": {"api_dir": self.pick("/usr/libexec/api/mail", "/usr/libexec/api/missing")},
        }

    def application(self):
        commands = self.some([BACKUP, f"{CONSOLE} *", f"{CONSOLE} show a,b=c"])
        application = self.part_of({"commands": commands, "tasks": {"vacuum": TASK}})
        if self.flavour != "sudo-rs" and self.chance(0.3):
            application["edit"] = ["/etc/motd"]
        if not self.is_nethserver:
            application.update(self.part_of({"reauthorize": True, "runas": "nobody"}, fewest=0))
        return application

    def delegations(self):
        return {group: self.some(["web", "backup", "mail-api"]) for group in self.some(self.groups)}

    def command_roles(self):
        allow = {role: self.some(["^show ", r"^list \d+$", "status$"]) for role in self.some(["g1", "john"])}
        return {"console": {"program": CONSOLE, "allow": allow}}

    def dropin(self):
        options = {"nopasswd": True, "runas": self.pick("nobody", "ALL:ALL"), "setenv": True, "host": ["web1"]}
        rule = {**self.people(), "commands": self.some(["ALL", BACKUP]), **self.part_of(options, fewest=0)}
        return self.pick(
            {"rules": [rule]},
            {"rules": [rule], "defaults": {"use_pty": True, "requiretty": False}},
            {"content": f"Cmnd_Alias OWN = {BACKUP}\nbob ALL=(root) OWN"},
        )

    def superuser(self):
        custom = {"label": "Ours", "spawn": f"{CONSOLE} cockpit-bridge --privileged"}
        bridges = self.some(["sudo", custom] if self.flavour == "bullseye" else ["sudo", "pkexec", custom])
        return {**self.people(), **self.part_of({"nopasswd": True, "bridges": bridges}, fewest=0)}

    def grant(self):
        gives = self.part_of({"applications": self.some(["web", "backup"]), "login": True, "superuser": True})
        until = self.pick(Clock().after(3600), Clock().after(3600), "2030-01-01", "2029-01-01", None)
        end = {"until": until} if until else {}
        return {**self.people(), **gives, **end, "reason": "CHG-1"}

    def login(self):
        return self.part_of(
            {
                "allow_users": self.some(self.users, 3, 4),
                "allow_groups": self.some(self.groups),
                "deny_users": ["root", *self.some(self.users, 0, int(self.has_restrictions))],
                "allow_from": self.some(["10.0.0.0/8", "2001:db8::/32", "192.0.2.1"]),
                "require_valid_shell": True,
            }
        )

    def second_factor(self):
        secrets = {user: self.pick(*SECRETS) for user in self.some(self.users, 1, 3)}
        bypasses = self.pick([], ["kerberos", "handlers"], ["kerberos", "handlers", "connect_to"])
        return {**self.people(), "secrets": secrets, "allow_bypass": bypasses}

    def reauthorize(self):
        options = {"sudo_timeout": self.pick(0, 2.5), "idle_timeout": 15, "services": self.some(["cockpit", "sshd"])}
        if self.flavour != "bullseye":
            options["polkit"] = [{**self.people(), "actions": ["org.freedesktop.login1.reboot"]}]
        return self.part_of(options)

    def conf(self):
        web = {"LoginTitle": self.pick("Fleet", None), "LoginTo": False, "Origins": ["https://a.example:443"]}
        return self.part_of(
            {"WebService": self.part_of(web), "session": {"banner": "/etc/issue"}, "negotiate": {"action": "none"}}
        )

    def certificate(self):
        linked = {"cert_file": "/etc/tls/host.crt", "key_file": "/etc/tls/host.key"}
        return self.pick(certificates.pair("one"), certificates.pair("two"), linked)
