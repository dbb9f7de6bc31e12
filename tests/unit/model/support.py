"""What the tests of the access model share. They know the collection only through its modules."""

BACKUP = "/usr/local/sbin/backup-now"
CONSOLE = "/usr/local/sbin/console"
BY_HAND = "/etc/sudoers.d/70_by_hand"
PERMS = "/etc/sudoers.d/55_nsapi_perms"
CONF = "/etc/cockpit/cockpit.conf"
DENY_LIST = "/etc/cockpit/disallowed-users"
COCKPIT_PAM = "/etc/pam.d/cockpit"
SITE_RULES = "/etc/polkit-1/rules.d/60-site.rules"
MANAGE_UNITS = "org.freedesktop.systemd1.manage-units"
APPLICATIONS = {"web": {"services": ["nginx"]}, "backup": {"commands": [BACKUP]}}
POLICY = {"applications": APPLICATIONS, "delegations": {"web operators": ["web"], "g1": ["backup"]}}
FAR_FUTURE = "2099-01-15T18:00:00Z"
SECRET = "MFRGGZDFMZTWQ2LKNNWG23TPOBYXE43U"


def audit(machine, **options):
    return machine.module("access_info", **options)


def report_on(machine, user):
    return audit(machine, users=[user])["users"][user]


def findings(machine, **options):
    """Return, by kind, the text of all findings of that kind."""
    found = {}
    for finding in audit(machine, **options)["findings"]:
        assert finding["cure"]
        found[finding["kind"]] = found.get(finding["kind"], "") + finding["problem"] + "\n"
    return found


def not_judged(machine, **options):
    return "\n".join(audit(machine, **options)["not_judged"])


def usable_root_kinds(report):
    """Return the kinds of a user's or group's root paths that work today."""
    return {path["kind"] for path in report["root_paths"] if not path["blocked_by"]}


def effects_of(result):
    """Return the effects as a set of phrases such as "alice gains web" and "%g1 loses root"."""
    phrases = set()
    for effect in result["effects"]:
        who = effect.get("user") or "%" + effect["group"]
        what = effect["name"] if effect["what"] in ("application", "command") else effect["what"]
        phrases.add(f"{who} {effect['change']} {what}")
    return phrases


def warnings_of(result):
    return "\n".join(result["warnings"])


def install(machine, *paths):
    for path in paths:
        machine.write(path, "\x7fELF", 0o755)


def install_pam_modules(machine, *names):
    for name in names:
        machine.write(f"/usr/lib/x86_64-linux-gnu/security/pam_{name}.so", "\x7fELF")


def replace_in(machine, path, old, new):
    assert old in machine.read(path)
    machine.write(path, machine.read(path).replace(old, new))


def set_account_field(machine, path, name, place, value):
    """Change one field of a row of /etc/passwd, /etc/shadow or /etc/group."""
    rows = [line.split(":") for line in machine.read(path).splitlines()]
    next(row for row in rows if row[0] == name)[place] = str(value)
    machine.write(path, "".join(":".join(row) + "\n" for row in rows))


def set_members(machine, group, *users):
    set_account_field(machine, "/etc/group", group, 3, ",".join(users))


def lock_password(machine, user):
    set_account_field(machine, "/etc/shadow", user, 1, "!")


def expire_account(machine, user):
    set_account_field(machine, "/etc/shadow", user, 7, 1)


def write_polkit_rule(machine, condition, result="YES", path=SITE_RULES):
    body = f"if ({condition}) {{ return polkit.Result.{result}; }}"
    machine.write(path, f"polkit.addRule(function (action, subject) {{ {body} }});\n")


def forbid_mounts(machine):
    """Keep the model from showing sudo a staged copy of its rules, as some containers do."""
    machine.fail("unshare")
