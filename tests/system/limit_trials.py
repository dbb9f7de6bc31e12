"""One trial for each list that has a limit. Each prepares a lab host, and returns a policy with that many items.

The last item of each list is the one that gives bob something, so a program that cuts a list short fails the trial.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from plugins.module_utils._features.hidden_pages import PAGES

from .support import BACKUP, CONSOLE, Host

BACKUP_APPLICATION = {"backup": {"commands": [BACKUP]}}
PKEXEC_ACTION = "org.freedesktop.policykit.exec"


class Trial(NamedTuple):
    policy: dict[str, Any]
    is_in_force: Callable[[], bool]  # asks the real program about the last item


def numbered(template: str, count: int, last: str | None = None) -> list[str]:
    """Return `count` different texts made from the template. With `last`, that is the final one."""
    texts = [template.format(number) for number in range(count)]
    if last:
        texts[-1] = last
    return texts


def add_users(host: Host, count: int) -> list[str]:
    """Create accounts, and return `count` names that end with bob."""
    names = numbered("a-user{}", count - 1)
    host.output(
        "cat >>/etc/passwd", stdin="".join(f"{name}:x:{20000 + n}:100::/:/bin/sh\n" for n, name in enumerate(names))
    )
    host.output("cat >>/etc/shadow", stdin="".join(f"{name}:x0:20000::::::\n" for name in names))
    return [*names, "bob"]


def add_groups(host: Host, count: int) -> list[str]:
    """Create groups, and return `count` names that end with bob's group."""
    names = numbered("a-team{}", count - 1)
    host.output("cat >>/etc/group", stdin="".join(f"{name}:x:{20000 + n}:\n" for n, name in enumerate(names)))
    return [*names, "g1"]


def add_files(host: Host, paths: list[str], content: str, mode: str) -> None:
    """Write the same content to many files."""
    script = f'while read -r path; do printf {content!r} >"$path"; echo "$path"; done | xargs chmod {mode}'
    host.output(f"mkdir -p $(dirname {paths[0]}); {script}", stdin="\n".join(paths) + "\n")


def sudo_trial(host: Host, command: str, **policy: object) -> Trial:
    return Trial(policy, lambda: host.can("bob", command))


def one_application(**options: object) -> dict[str, Any]:
    return {"applications": {"big": options}, "delegations": {"g1": ["big"]}}


def task_trial(host: Host, call: str, policy: dict[str, Any]) -> Trial:
    return Trial(policy, lambda: host.succeeds(f"cockpit-task {call}", user="bob"))


# Applications


def applications(host: Host, count: int) -> Trial:
    """All are delegated to one group, and held by an admin too."""
    defined = {f"app{number}": {"commands": [f"{CONSOLE} {number}"]} for number in range(count)}
    policy = {"applications": defined, "delegations": {"g1": list(defined)}, "admins": {"users": ["john"]}}
    return Trial(policy, lambda: all(host.can(user, f"{CONSOLE} {count - 1}") for user in ("bob", "john")))


def commands(host: Host, count: int) -> Trial:
    lines = numbered(CONSOLE + " {}", count)
    return sudo_trial(host, lines[-1], **one_application(commands=lines))


def services(host: Host, count: int) -> Trial:
    units = numbered("unit{}", count)
    add_files(
        host, [f"/usr/lib/systemd/system/{unit}.service" for unit in units], "[Service]\nExecStart=/bin/true\n", "644"
    )
    host.output("systemctl daemon-reload")
    restart = f"systemctl --no-ask-password restart {units[-1]}"
    return Trial(
        one_application(services=units),
        lambda: host.can("bob", f"systemctl restart {units[-1]}") and host.succeeds(restart, user="bob"),
    )


def tasks(host: Host, count: int) -> Trial:
    defined = {f"task{number}": {"command": f"{CONSOLE} {number}"} for number in range(count)}
    return task_trial(host, f"big.task{count - 1}", one_application(tasks=defined))


def edited_files(host: Host, count: int) -> Trial:
    paths = numbered("/srv/texts/text{}", count)
    add_files(host, paths, "text\n", "644")
    return Trial(one_application(edit=paths), lambda: host.succeeds(f"EDITOR=true sudoedit -n {paths[-1]}", user="bob"))


def parameters(host: Host, count: int) -> Trial:
    names = numbered("p{}", count)
    task = {
        "command": " ".join([CONSOLE, *("{" + name + "}" for name in names)]),
        "parameters": {name: {"choices": ["a", "b"], "default": "a"} for name in names},
    }
    return task_trial(host, f"big.run {names[-1]}=b", one_application(tasks={"run": task}))


def choices(host: Host, count: int) -> Trial:
    names = numbered("database{}", count)
    task = {"command": CONSOLE + " {name}", "parameters": {"name": {"choices": names}}}
    return task_trial(host, f"big.run name={names[-1]}", one_application(tasks={"run": task}))


def scripts(host: Host, count: int) -> Trial:
    paths = numbered("/opt/api/call{:05}", count)
    add_files(host, paths, "#!/bin/sh\n", "755")
    return sudo_trial(host, paths[-1], **one_application(api_dir="/opt/api"))


# Drop-ins


def rule(**options: object) -> dict[str, object]:
    return {"users": ["bob"], "commands": [BACKUP], "nopasswd": True, **options}


def one_rule_trial(lab_host: Host, **options: object) -> Trial:
    return sudo_trial(lab_host, BACKUP, sudoers={"60_big": {"rules": [rule(**options)]}})


def dropins(host: Host, count: int) -> Trial:
    files = {f"60_{number:05}": {"rules": [rule(commands=f"{CONSOLE} {number}")]} for number in range(count)}
    return sudo_trial(host, f"{CONSOLE} {count - 1}", sudoers=files)


def rules(host: Host, count: int) -> Trial:
    lines = numbered(CONSOLE + " {}", count)
    return sudo_trial(host, lines[-1], sudoers={"60_big": {"rules": [rule(commands=line) for line in lines]}})


def rule_commands(host: Host, count: int) -> Trial:
    return one_rule_trial(host, commands=numbered(CONSOLE + " {}", count, last=BACKUP))


def rule_hosts(host: Host, count: int) -> Trial:
    return one_rule_trial(host, host=numbered("web{}", count, last=host.name))


def rule_targets(host: Host, count: int) -> Trial:
    targets = [*add_users(host, count)[:-1], "john"]
    return sudo_trial(host, f"-u john {BACKUP}", sudoers={"60_big": {"rules": [rule(runas=targets)]}})


def defaults(host: Host, count: int) -> Trial:
    settings = numbered("env_keep+=KEPT{}", count)
    show = f"KEPT{count - 1}=yes sudo -n printenv KEPT{count - 1}"
    return Trial({"sudoers": {"60_big": {"defaults": settings}}}, lambda: host.succeeds(show, user="deploy"))


def kept_dropins(host: Host, count: int) -> Trial:
    """Bob's rule takes effect once the hand-written denial after it is removed. The last name keeps deploy's file."""
    host.by_hand(f"bob ALL=NOPASSWD: !{BACKUP}")
    trial = one_rule_trial(host)
    trial.policy.update(sudoers_exclusive=True, sudoers_keep=numbered("kept{}*", count, last="10_deploy"))
    return trial


# Command roles


def role_programs(host: Host, count: int) -> Trial:
    paths = numbered("/opt/consoles/console{}", count)
    add_files(host, paths, "#!/bin/sh\n", "755")
    programs = {f"console{number}": {"program": path, "allow": {"g1": ["^show$"]}} for number, path in enumerate(paths)}
    return task_trial(host, f"console{count - 1} show", {"command_roles": programs})


def one_program(**options: object) -> dict[str, Any]:
    return {"command_roles": {"console": {"program": CONSOLE, **options}}}


def roles(host: Host, count: int) -> Trial:
    allow = {group: [f"^show {number}$"] for number, group in enumerate(add_groups(host, count))}
    return task_trial(host, f"console show {count - 1}", one_program(allow=allow))


def role_patterns(host: Host, count: int) -> Trial:
    return task_trial(host, f"console show {count - 1}", one_program(allow={"g1": numbered("^show {}$", count)}))


# Administrative access and polkit


def gets_root_in_cockpit(host: Host, bridge: str) -> bool:
    with host.session("bob") as session:
        session.start(bridge)
        return session.root_id() == "0"


def bridges(host: Host, count: int) -> Trial:
    custom = [{"label": label, "spawn": "/bin/false"} for label in numbered("way{}", count - 1)]
    policy = {"superuser": {"users": ["bob"], "bridges": [*custom, "pkexec"]}}
    return Trial(policy, lambda: gets_root_in_cockpit(host, "pkexec"))


def bridge_variables(host: Host, count: int) -> Trial:
    bridge = {
        "label": "own",
        "spawn": "sudo -k -A cockpit-bridge --privileged",
        "environ": numbered("VARIABLE{}=a", count, last="SUDO_ASKPASS=${libexecdir}/cockpit-askpass"),
    }
    return Trial({"superuser": {"users": ["bob"], "bridges": [bridge]}}, lambda: gets_root_in_cockpit(host, "own"))


def polkit_rule(**options: object) -> dict[str, object]:
    return {"actions": [PKEXEC_ACTION], "result": "auth_self_keep", "allow_root_equivalent": True, **options}


def polkit_keeps_password(host: Host) -> bool:
    """Return True if polkit answers `auth_self_keep` to bob. Without a rule, it would not keep the password."""
    return "retains_authorization" in host.run(f"pkcheck -a {PKEXEC_ACTION} -p $$ 2>&1; true", user="bob").stdout


def polkit_trial(host: Host, listed_rules: list[dict[str, object]]) -> Trial:
    return Trial({"reauthorize": {"polkit": listed_rules}}, lambda: polkit_keeps_password(host))


def polkit_rules(host: Host, count: int) -> Trial:
    actions = numbered("org.example.action{}", count, last=PKEXEC_ACTION)
    return polkit_trial(host, [polkit_rule(users=["bob"], actions=[action]) for action in actions])


def polkit_actions(host: Host, count: int) -> Trial:
    actions = numbered("org.example.action{}", count, last=PKEXEC_ACTION)
    return polkit_trial(host, [polkit_rule(users=["bob"], actions=actions)])


def pam_services(host: Host, count: int) -> Trial:
    names = numbered("service{}", count, last="cockpit")
    host.output("cd /etc/pam.d; xargs -n 500 sh -c 'tee \"$@\" <cockpit >/dev/null' -", stdin="\n".join(names[:-1]))
    return Trial({"reauthorize": {"services": names}}, lambda: "pam_reauthorize" in host.read("/etc/pam.d/cockpit"))


# Cockpit


def shows_title(host: Host) -> bool:
    return "The last key" in host.run("curl -sk https://127.0.0.1:9090/").stdout


def conf_keys(host: Host, count: int) -> Trial:
    keys: dict[str, object] = {key: {"raw": "a"} for key in numbered("Key{}", count - 1)}
    return Trial({"conf": {"WebService": {**keys, "LoginTitle": "The last key"}}}, lambda: shows_title(host))


def origins(host: Host, count: int) -> Trial:
    """Cockpit opens a session only for a listed origin."""
    listed = numbered("https://cockpit{}.example.org", count, last="https://last.example.org")
    handshake = (
        "curl -sk -m 2 -o /dev/null -w '%{http_code}' --http1.1 -H 'Connection: Upgrade' -H 'Upgrade: websocket'"
        " -H 'Sec-WebSocket-Version: 13' -H 'Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ=='"
        " -H 'Sec-WebSocket-Protocol: cockpit1' -H 'Origin: https://last.example.org'"
        " https://127.0.0.1:9090/cockpit/socket"
    )
    return Trial({"conf": {"WebService": {"Origins": listed}}}, lambda: host.run(handshake).stdout == "101")


def hidden_pages(host: Host, count: int) -> Trial:
    def is_in_force() -> bool:
        with host.session("bob") as session:
            return "terminal" not in session.manifests()["system"].get("tools", {})

    others = [page for page in PAGES if page != "terminal"]
    return Trial({"hidden_pages": [*others[: count - 1], "terminal"]}, is_in_force)


def addresses(host: Host, count: int) -> Trial:
    listed = [host.address()] + [f"127.1.{number // 250}.{number % 250 + 1}" for number in range(count - 1)]
    socket = f"{listed[-1]}:9090"
    return Trial(
        {"listen": {"addresses": listed}},
        lambda: (
            socket in host.output("systemctl show -p Listen cockpit.socket")
            and host.succeeds(f"curl -sfk -m 20 https://{socket}/ping")
        ),
    )


def handlers(host: Host, count: int) -> Trial:
    host.write("/usr/local/sbin/verify", "#!/bin/sh\ntouch /run/verified\n", "0755")
    schemes = numbered("scheme{}", count)
    log_in = f"curl -sk -m 20 -H 'Authorization: {schemes[-1]} token' https://127.0.0.1:9090/cockpit/login"
    return Trial(
        {"auth_handlers": {scheme: {"command": "/usr/local/sbin/verify"} for scheme in schemes}},
        lambda: host.succeeds(f"rm -f /run/verified; {log_in}; test -e /run/verified"),
    )


# Expectations


def expected_commands(host: Host, count: int) -> Trial:
    """The rule has a wildcard, so sudo itself is asked about each command."""
    expected = [{"user": "bob", "can": numbered(CONSOLE + " show {}", count)}]
    return sudo_trial(
        host, f"{CONSOLE} show 1", sudoers={"60_big": {"rules": [rule(commands=f"{CONSOLE} show *")]}}, expect=expected
    )


# Users and groups


def named_users(host: Host, count: int) -> Trial:
    """The same users are in every list of users, since sudo is asked about each user only once in a run."""
    users = add_users(host, count)
    host.write("/etc/console_roles", "operators:" + ",".join(users) + "\n")
    policy = {
        "applications": BACKUP_APPLICATION,
        "admins": {"users": users},
        "sudoers": {"60_big": {"rules": [rule(users=users, commands="/usr/bin/id -u")]}},
        "superuser": {"users": users},
        "reauthorize": {"polkit": [polkit_rule(users=users)]},
        "expect": [{"user": user, "can": ["backup"]} for user in users],
        **one_program(allow={"operators": ["^show$"]}, members_file="/etc/console_roles"),
    }

    def is_in_force() -> bool:
        calls = (f"sudo -n {BACKUP}", "sudo -n id -u", "cockpit-task console show")
        if not all(host.succeeds(call, user="bob") for call in calls):
            return False
        return polkit_keeps_password(host) and gets_root_in_cockpit(host, "sudo")

    return Trial(policy, is_in_force)


def named_groups(host: Host, count: int) -> Trial:
    """The same groups are in every list of groups. The delegations are in NethServer's text form."""
    groups = add_groups(host, count)
    policy = {
        "applications": {"web": {"services": ["nginx"]}},
        "delegations": ",".join(f"{group}:web" for group in groups),
        "admins": {"groups": [*groups[:-1], "platform"]},
        "sudoers": {"60_big": {"rules": [rule(users=[], groups=groups)]}},
        "superuser": {"groups": groups},
        "reauthorize": {"polkit": [polkit_rule(groups=groups)]},
    }

    def is_in_force() -> bool:
        if not all(stops_nginx(host, user) for user in ("bob", "pat")):
            return False
        return host.can("bob", BACKUP) and polkit_keeps_password(host) and gets_root_in_cockpit(host, "sudo")

    return Trial(policy, is_in_force)


def stops_nginx(host: Host, user: str) -> bool:
    """Return True if both sudo and polkit let the user stop the service."""
    return host.can(user, "systemctl stop nginx") and host.succeeds("systemctl --no-ask-password stop nginx", user=user)


# Sizes and depths


def long_names(host: Host, length: int) -> Trial:
    """The user has the password of bob, who is in the group."""
    user, group = "u" * length, "g" * length
    host.output(f"echo {user}:x:20000:100::/tmp:/bin/sh >>/etc/passwd; echo {group}:x:20000:bob >>/etc/group")
    host.output(f"sed -n 's/^bob:/{user}:/p' /etc/shadow >/run/entry; cat /run/entry >>/etc/shadow")
    policy = {
        "applications": {"web": {"services": ["nginx"]}},
        "delegations": {group: ["web"]},
        "admins": {"users": [user]},
        "login": {"allow_users": [user, "alice", "deploy"], "allow_groups": [group]},
    }
    return Trial(policy, lambda: all(stops_nginx(host, name) and host.admits(name) for name in (user, "bob")))


def long_values(host: Host, length: int) -> Trial:
    command = f"{CONSOLE} ".ljust(length, "a")
    choice = "c" * length
    task = {"command": CONSOLE + " {name}", "parameters": {"name": {"choices": [choice]}}}
    policy = one_application(commands=[command], description="d" * length, tasks={"run": task})
    policy["conf"] = {"WebService": {"LoginTitle": "The last key".rjust(length, "t")}}

    def is_in_force() -> bool:
        return (
            host.can("bob", command)
            and host.succeeds(f"cockpit-task big.run name={choice}", user="bob")
            and shows_title(host)
        )

    return Trial(policy, is_in_force)


def long_content(host: Host, length: int) -> Trial:
    """The content is rules from start to end."""
    last_line = f"bob ALL=NOPASSWD: {BACKUP}\n"
    template = "john ALL=NOPASSWD: " + CONSOLE + " {:06}\n"
    lines = numbered(template, (length - len(last_line)) // len(template.format(0)))
    return sudo_trial(host, BACKUP, sudoers={"60_big": {"content": ("".join(lines) + last_line).rjust(length, "\n")}})


def large_file(host: Host, size: int) -> Trial:
    """A hand-written drop-in, mostly of comments, is replaced. Its journal entry is larger than the file."""
    denial = f"\nbob ALL=NOPASSWD: !{BACKUP}\n"
    comments = ("# " + "c" * 77 + "\n") * (size // 80 + 1)
    host.write("/etc/sudoers.d/60_big", comments[: size - len(denial)] + denial, "0440")
    return one_rule_trial(host)


def pam_lines(host: Host, count: int) -> Trial:
    """Comments fill the file, so that it has `count` lines once our entries are in it."""
    policy = {"reauthorize": {"services": ["cockpit"]}}
    host.policy(**policy)
    padding = "# a comment\n" * (count - len(host.read("/etc/pam.d/cockpit").splitlines()))
    host.module("transaction", state="rolled_back")
    host.write("/etc/pam.d/cockpit", padding + host.read("/etc/pam.d/cockpit"))
    return Trial(policy, lambda: len(host.read("/etc/pam.d/cockpit").splitlines()) == count and host.admits("bob"))


def nested_sudoers(host: Host, depth: int) -> Trial:
    """The rule uses an alias from the end of a chain of includes. The drop-in is the first level."""
    for level in range(2, depth):
        host.write(f"/etc/sudoers.level{level}", f"#include /etc/sudoers.level{level + 1}\n", "0440")
    host.write(f"/etc/sudoers.level{depth}", f"Cmnd_Alias DEEP = {BACKUP}\n", "0440")
    content = "#include /etc/sudoers.level2\nbob ALL=NOPASSWD: DEEP"
    return sudo_trial(host, BACKUP, sudoers={"60_big": {"content": content}}, expect=[{"user": "bob", "can": [BACKUP]}])


def nested_pam(host: Host, depth: int) -> Trial:
    for level in range(1, depth):
        host.write(f"/etc/pam.d/level{level}", f"account include level{level + 1}\n")
    host.write(f"/etc/pam.d/level{depth}", "account required pam_permit.so\n")
    host.output("echo 'account include level1' >>/etc/pam.d/cockpit")
    return Trial({"login": {"allow_users": ["alice", "deploy"]}}, lambda: not host.admits("bob"))


def nested_folders(host: Host, depth: int) -> Trial:
    path = "/opt/api" + "/folder" * depth + "/call"
    host.write(path, "#!/bin/sh\n", "0755")
    return sudo_trial(host, path, **one_application(api_dir="/opt/api"))


def nested_groups(host: Host, depth: int) -> Trial:
    pattern = "^" + "(" * depth + "show" + ")" * depth + "$"
    return task_trial(host, "console show", one_program(allow={"g1": [pattern]}))


def linked_conf(host: Host, depth: int) -> Trial:
    host.write(f"/etc/cockpit/link{depth}", "[WebService]\n")
    links = f"for n in $(seq 1 {depth - 1}); do ln -s link$((n + 1)) link$n; done"
    host.output(f"cd /etc/cockpit; {links}; ln -sf link1 cockpit.conf")
    return conf_keys(host, 1)
