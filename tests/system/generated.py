"""Seeded host states and policies: hand-written rules, hardening, PAM lines, account states and spellings."""

import shlex

from .support import BACKUP, CONSOLE

LOCAL = ["alice", "bob", "john", "pat", "outsider"]
DIRECTORY = ["dana@corp.example", "nested@corp.example", "gone@corp.example"]
PREPARE = """
for name in alice bob john pat outsider root; do echo "$name:own-$name" | chpasswd -c SHA512 -s 1000; done
useradd -m svc; echo svc:own-svc | chpasswd -c SHA512 -s 1000
sed -i '/pam_unix.so/s/$/ nodelay/' /etc/pam.d/common-auth
printf '[Unit]\\nStartLimitIntervalSec=0\\n[Service]\\nType=oneshot\\nExecStart=/bin/true\\n' \\
    >/etc/systemd/system/lab.service
install -m 660 -g disk /dev/null /opt/lab-disk
mkdir /opt/lab-tools; echo '#!/bin/bash' | install /dev/stdin /opt/bash-script
mkdir /root/clean; cp -p /etc/passwd /etc/shadow /etc/group /etc/gshadow /root/clean
"""
RESET = """
cp -p /root/clean/* /etc; rm -f /etc/sudoers.d/*_hand /etc/polkit-1/rules.d/*-hand.rules /etc/nologin
rm -f /etc/polkit-1/localauthority/50-local.d/hand.pkla; sed -i '/# hand$/d' /etc/pam.d/cockpit
echo '#!/bin/sh' | install /dev/stdin /opt/lab-tools/job
"""
RELOAD = "systemctl reset-failed; systemctl restart polkit"
# The connecting account keeps root, whatever else is generated.
DEPLOY = "deploy ALL=(ALL) NOPASSWD: ALL\n"


class Generator:
    def __init__(self, dice, flavour):
        self.dice, self.is_rs, self.is_old = dice, flavour == "sudo-rs", flavour == "bullseye"
        self.has_directory = flavour == "directory"
        self.people = [*LOCAL[1:], *DIRECTORY] if self.has_directory else LOCAL
        self.groups = ["g1", "platform", "web operators@corp.example" if self.has_directory else "web operators"]

    def password(self, name):
        return "lab-password" if "@" in name else f"own-{name}"

    def spellings(self, name):
        short, at, _domain = name.partition("@")
        return [name, f"{short.title()}@CORP.EXAMPLE", f"CORP\\{short}"] if at else [name]

    def state(self):
        """A shell script."""
        files = {f"/etc/sudoers.d/{number}_hand": "" for number in (20, 53, 70, 95)}
        for number in range(self.dice.randint(3, 9)):
            files[self.pick(list(files))] += self.rule(number) + "\n"
        for setting in self.some(self.defaults(), 2):
            files[self.pick(list(files))] += setting + "\n"
        files["/etc/sudoers.d/99_hand"] = DEPLOY + "Defaults:deploy !requiretty, !noexec\n" * (not self.is_rs)
        files["/etc/sudoers.d/99_hand"] += self.pick(
            ["", "svc ALL=(ALL) ALL\n", f"svc ALL=(ALL) NOPASSWD: {self.exec}ALL\n"]
        )
        files.update(self.some(self.polkit_rules(), 2))
        script = [RESET, *self.some(self.account_states(), 3), *self.some(self.pam_lines(), 2)]
        for path, text in files.items():
            script.append(
                f"printf %s {shlex.quote(text)} | install -m {'440' if 'sudoers' in path else '644'} /dev/stdin {path}"
            )
        return "\n".join(["set -e", *script])

    def policy(self):
        tool = self.pick(
            [f"{CONSOLE} show", f"{CONSOLE} show", f"{CONSOLE} *", *[f"{CONSOLE} show *"] * (not self.is_rs)]
        )
        applications = {
            "web": {"services": "lab"},
            "backup": {"commands": BACKUP, "reauthorize": self.dice.random() < 0.5},
            "tool": {"commands": tool, "reauthorize": self.dice.random() < 0.3},
        }
        lists = {"allow_groups": self.named(self.groups, 2), "allow_users": self.named(self.people, 3)}
        login = {**(lists if self.dice.random() < 0.5 else {}), "deny_users": ["root", *self.named(self.people, 2)]}
        rule = {
            "users": self.named(self.people, 2),
            "groups": self.named(self.groups, 1),
            "nopasswd": self.pick([True, False]),
        }
        rule["commands"] = self.pick(["ALL", "/usr/bin/whoami", f"{CONSOLE} wipe", "/usr/bin/tee *"])
        sudoers = {"60_own": {"rules": rule}} if rule["users"] or rule["groups"] else {}
        sudoers.update(self.some([("70_hand", {"content": self.rule(99, is_ours=True)})], 1))
        return {
            "applications": applications,
            "delegations": {group: self.some(list(applications), 3) for group in self.named(self.groups, 3)},
            "admins": {"users": self.named(self.people, 1)},
            "superuser": {"groups": self.named(self.groups, 1), "nopasswd": self.dice.random() < 0.3},
            "sudoers": sudoers,
            "login": login,
        }

    def rule(self, number, is_ours=False):
        commands = [
            *("ALL", "!ALL", BACKUP, "!" + BACKUP, f'{BACKUP} ""', CONSOLE, f"{CONSOLE} show", f"{CONSOLE} a\\,b"),
            *(
                f"!{CONSOLE} wipe",
                "/usr/local/sbin/",
                "/usr/local/sbin/back*",
                "/bin/whoami",
                "/usr/bin/tee",
                "!/bin/tee",
            ),
            *(
                "/opt/lab-tools/job",
                "/opt/bash-script",
                "/bin/systemctl restart lab",
                "/bin/sh",
                "NSAPI_WEB",
                "!NSAPI_WEB",
            ),
            *("NSAPI_BACKUP", "!NSAPI_TOOL"),
        ]
        if not is_ours:
            commands += [f"{CONSOLE} show *", f"{CONSOLE} s*", f"!{CONSOLE} w?pe", f"{CONSOLE} ^(show|wipe)$"]
        tags = ["", "", "NOPASSWD: ", "NOPASSWD: ", "PASSWD: "]
        if not self.is_rs:
            tags += ["NOTAFTER=20200101000000Z ", "NOTBEFORE=20990101000000Z NOTAFTER=20990201000000Z NOPASSWD: "]
        listed = ", ".join(self.dice.sample(commands, self.dice.randint(1, 3)))
        who = ", ".join([self.who(is_ours), *self.some(["!" + self.who(is_ours), self.who(is_ours)], 1)])
        where = self.pick(["ALL"] * 5 + ["elsewhere"])
        plain = f"{where}={self.pick(['', '(root) ', '(ALL) ', '(ALL:ALL) '])}{self.pick(tags)}"
        return self.pick(
            [
                *[f"{who} {plain}{listed}"] * 6,
                f"User_Alias PEOPLE{number} = {who}\nPEOPLE{number} {plain}{listed}",
                f"Cmnd_Alias SOME{number} = {listed}\n{who} {plain}{self.pick(['', '!'])}SOME{number}",
                f"{who} ALL=({self.pick(['svc', 'svc, !root'])}) {self.pick(tags[:4])}{self.exec}ALL",
                f"{who} ALL={self.pick(tags[:4])}SETENV: /opt/bash-script",
            ]
        )

    def who(self, is_ours):
        users = [name if name.isalpha() else f'"{name}"' for name in self.people]
        groups = ["%g1", "%platform", "%#3001", "%G1", *[f'"%{self.groups[2]}"'] * (not (is_ours and self.is_rs))]
        return self.pick([*users, *users, *groups, "#1002", "Bob", "ALL", *['"CORP\\dana"'] * self.has_directory])

    def defaults(self):
        person = self.pick(LOCAL)
        found = ["Defaults targetpw", "Defaults rootpw", f"Defaults:{person} targetpw"]
        if not self.is_rs:
            found += [
                "Defaults noexec",
                "Defaults requiretty",
                f"Defaults:{person} !authenticate",
                "Defaults !root_sudo",
            ]
            found += ["Defaults targetpw\nALL ALL=(ALL) ALL", f"Defaults!{BACKUP} !authenticate"]
        return found

    def polkit_rules(self):
        person, group = self.pick(self.people), self.pick(self.groups)
        if self.is_old:
            entry = f"[hand]\nIdentity=unix-user:{person}\nAction=org.freedesktop.systemd1.*\n"
            return [
                (
                    "/etc/polkit-1/localauthority/50-local.d/hand.pkla",
                    entry + "ResultAny=yes\nResultActive=yes\nResultInactive=yes\n",
                )
            ]

        def rule(number, test, result):
            test = f'action.id == "org.freedesktop.systemd1.manage-units" && {test}'
            text = f"polkit.addRule(function (action, subject) {{ if ({test}) return polkit.Result.{result}; }});\n"
            return f"/etc/polkit-1/rules.d/{number}-hand.rules", text

        unit = 'action.lookup("unit") == "lab.service"'
        return [
            rule(self.pick([10, 60]), f'subject.user == "{person}"', "NO"),
            rule(self.pick([11, 61]), f'subject.isInGroup("{group}") && {unit}', "YES"),
            rule(self.pick([12, 62]), f'subject.user == "{self.pick(self.people)}"', "YES"),
        ]

    def account_states(self):
        changes = [
            "usermod -L",
            "usermod -e 2000-01-01",
            "usermod -s /usr/sbin/nologin",
            "chage -d 2020-01-01 -M 30 -I 7",
        ]
        changes += ["usermod -aG g1", "usermod -aG platform", "usermod -aG sudo"]
        return [*(f"{change} {self.pick(LOCAL)}" for change in changes), f"chown {self.pick(LOCAL)} /opt/lab-tools/job"]

    def pam_lines(self):
        person = self.pick(self.people)
        access = f"echo '-:{person}:ALL' >/etc/security/hand.conf; echo {person} >/etc/hand.list"
        entries = [
            f"account required pam_succeed_if.so user notingroup {self.pick(self.groups[:2])}",
            f"account sufficient pam_succeed_if.so user = {self.pick(LOCAL)}",
            f"auth required pam_succeed_if.so uid {self.pick(['<', '>', 'ne'])} {self.dice.randint(1002, 1004)}",
            "account required pam_access.so accessfile=/etc/security/hand.conf",
            "auth requisite pam_listfile.so item=user sense=deny file=/etc/hand.list onerr=fail",
            "account required pam_succeed_if.so home !~ /home/[a-b]*",
        ]
        # Below our gates, as someone who reads the file would put it.
        return [f"{access}; sed -i '/pam_nologin/i {entry} # hand' /etc/pam.d/cockpit" for entry in entries]

    @property
    def exec(self):
        return "" if self.is_rs else "EXEC: "

    def named(self, names, most):
        return [self.pick(self.spellings(name)) for name in self.some(names, most)]

    def pick(self, choices):
        return self.dice.choice(choices)

    def some(self, choices, most):
        return self.dice.sample(choices, self.dice.randint(0, min(most, len(choices))))
