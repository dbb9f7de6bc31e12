import re

import pytest
from playwright.sync_api import expect

from plugins.action.policy import TASKS_PAGE_FOLDER
from tests.lab.browser import open_tasks

from .support import BACKUP, CONSOLE, VACUUM, WORKER, eventually, on, on_each_cockpit

expect.set_options(timeout=120_000)

FILES = {path.name: path.read_text() for path in TASKS_PAGE_FOLDER.iterdir()}
SLOW = "/usr/local/sbin/slow"
POLICY = {
    "applications": {
        "web": {"services": ["nginx"]},
        "tools": {"commands": [f"{CONSOLE} *", SLOW]},
        "backup": {"commands": [BACKUP], "reauthorize": True},
    },
    "delegations": {"web operators": ["web", "tools"], "g1": ["backup"]},
    "tasks_page": True,
}


def install(host):
    host.write(SLOW, "#!/bin/sh\nprintf 'begun \\377\\n'\nuntil [ -e /run/go ]; do sleep 0.1; done\nexit 3\n", "0755")
    host.policy(**POLICY, _tasks_page_files=FILES)


def button(frame, name):
    return frame.get_by_role("button", name=name, exact=True)


def task(frame, subject):
    return frame.locator(".task").filter(has_text=subject)


@pytest.mark.browser
@on_each_cockpit("trixie", "sudo-rs")
def test_a_group_member_looks_after_a_real_service_and_an_outsider_cannot(host, page):
    install(host)
    host.output("systemctl start nginx")
    process = host.output("systemctl show -p MainPID nginx")

    frame = open_tasks(page, host, "alice")

    expect(frame.locator("#applications h2")).to_have_text(["tools", "web"])
    nginx = task(frame, "nginx.service")
    expect(nginx.locator(".state")).to_have_text("active (running)")
    button(frame, "Restart nginx.service").click()
    expect(nginx.locator(".outcome")).to_have_text("Finished with exit status 0.")
    assert host.output("systemctl show -p MainPID nginx") != process

    button(frame, "Stop nginx.service").click()
    button(frame, "Cancel").click()
    assert host.succeeds("systemctl is-active nginx")
    expect(frame.locator(".busy")).to_have_count(0)
    button(frame, "Stop nginx.service").click()
    button(frame, "Stop").click()
    expect(nginx.locator(".state")).to_have_text("inactive (dead)")
    expect(nginx.locator("button:visible")).to_have_text(["Start", "Recent log"])
    host.output("systemctl start nginx")
    expect(nginx.locator(".state")).to_have_text("active (running)")
    button(frame, "Recent log nginx.service").click()
    expect(nginx.locator("pre")).to_contain_text("Stopped nginx.service")

    host.policy(delegations={"web operators": ["tools"], "g1": ["backup"]})
    button(frame, "Restart nginx.service").click()
    expect(frame.locator("#notice")).to_contain_text("You are no longer allowed")
    expect(frame.locator("#applications h2")).to_have_text(["tools"])

    frame = open_tasks(page, host, "outsider")
    expect(frame.get_by_text("Nothing is delegated to you")).to_be_visible()
    expect(frame.locator(".task")).to_have_count(0)
    # The page decides nothing: asking past it gets the outsider nowhere.
    forced = f"cockpit.spawn(['sudo', '-n', '{CONSOLE}']).then(() => 'ran', () => 'refused').then(String)"
    assert frame.locator("body").evaluate(f"async () => await {forced}") == "refused"


@pytest.mark.browser
@on_each_cockpit("backports", "sudo-rs")
@pytest.mark.matrix
def test_an_application_that_reauthorizes_asks_each_time(host, page):
    install(host)
    host.write("/etc/sudoers.d/20_broken", "this is not sudoers\n", "0440")  # sudo now remarks on it at each call
    if host.flavour != "sudo-rs":
        host.write("/etc/sudoers.d/99_hardening", "Defaults requiretty\n", "0440")
    frame = open_tasks(page, host, "bob")

    def give(password):
        frame.get_by_label("Your password").fill(password)
        page.keyboard.press("Enter")

    if host.flavour == "sudo-rs":  # it lists nothing without the password
        button(frame, "Check again with my password").click()
        give("lab-password")
    for password, outcome in (
        ("lab-password", "exit status 0"),
        ("wrong", "not accepted"),
        ("lab-password", "exit status 0"),
    ):
        button(frame, f"Run {BACKUP}").click()
        give(password)
        expect(frame.locator(".outcome")).to_contain_text(outcome)
        expect(frame.locator("#password")).to_have_value("")
    expect(frame.locator("pre")).to_contain_text("backup made by root")


@pytest.mark.browser
@on("trixie")
def test_arguments_output_keyboard_theme_and_a_phone(host, page):
    install(host)
    host.write("/etc/sudoers.d/90_denials", f"alice ALL=!{CONSOLE} rm*, !/usr/bin/systemctl stop *\n", "0440")
    page.set_viewport_size({"width": 360, "height": 720})
    frame = open_tasks(page, host, "alice")
    console, slow = task(frame, CONSOLE), task(frame, SLOW)

    def run_with(arguments):
        expect(frame.locator(".busy")).to_have_count(0)
        console.locator("input").fill(arguments)
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")

    expect(button(frame, "Stop nginx.service")).to_have_count(0)
    run_with("""'<b>a b</b>' $(id) ; "q\\"" """)
    expect(console.locator("pre")).to_have_text('console as root: [<b>a b</b>] [$(id)] [;] [q"]')
    run_with("rm all")
    expect(console.locator(".outcome")).to_have_text("sudo does not allow you these arguments.")
    run_with("'open")
    expect(console.locator(".outcome")).to_contain_text("quote is not closed")

    expect(slow.locator("input")).to_have_count(0)
    button(frame, f"Run {SLOW}").click()
    expect(slow.locator("pre")).to_contain_text("begun")
    expect(slow.locator(".outcome")).to_have_text("Running…")
    host.output("touch /run/go")
    expect(slow.locator(".outcome")).to_have_text("Failed with exit status 3.")

    assert frame.locator("html").evaluate("root => root.scrollWidth <= root.clientWidth")
    page.emulate_media(color_scheme="dark")
    expect(frame.locator("html")).to_have_class(re.compile("dark"))


@pytest.mark.browser
@on_each_cockpit("bookworm", "sudo-rs")
def test_a_help_desk_fills_in_forms_stops_a_command_and_edits_a_file(host, page):
    host.write(SLOW, "#!/bin/sh\necho begun\nsleep 777\necho not stopped\n", "0755")
    host.write("/etc/app.conf", "colour = red\r\n", "0600")
    host.write("/etc/systemd/system/worker@.service", WORKER)
    host.output("systemctl start worker@1")
    edit = [] if host.flavour == "sudo-rs" else "/etc/app.conf"
    db = {"description": "Database chores", "runas": "john", "tasks": {"vacuum": VACUUM, "slow": {"command": SLOW}}}
    host.policy(
        applications={"db": db, "app": {"services": ["worker@*", "odd@", "missing"], "edit": edit}},
        delegations={"web operators": ["app"]},
        grants={"jit": {"users": "alice", "applications": "db", "until": "2099-01-15", "reason": "a secret"}},
        command_roles={"console": {"program": CONSOLE, "allow": {"alice": ["^show", "^list$"], "bob": "^wipe"}}},
        tasks_page=True,
        _tasks_page_files=FILES,
    )
    frame = open_tasks(page, host, "alice")
    vacuum, slow, role = (task(frame, subject) for subject in ("db.vacuum", "db.slow", CONSOLE))

    expect(frame.locator("#applications h2")).to_have_text(["app", "db", "console"])
    expect(frame.locator("#grants")).to_contain_text(re.compile("Your grant of db ends on Jan 1[56], 2099"))
    assert not host.succeeds(
        "grep -r -e jit -e 2099 /var/lib/cockpit-access-notices /usr/local -l | grep .", user="bob"
    )
    expect(frame.get_by_text("Database chores")).to_be_visible()
    vacuum.get_by_label("name", exact=True).fill("Shop; id")
    button(frame, "Run db.vacuum").click()
    expect(vacuum.locator(".problem").first).to_have_text("It must match [a-z_]+")
    vacuum.get_by_label("name", exact=True).fill("shop")
    vacuum.get_by_label("mode").select_option("--full")
    button(frame, "Run db.vacuum").click()
    expect(vacuum.locator("pre")).to_have_text("console as john: [--dbname] [shop] [--full]")

    button(frame, "Run db.slow").click()
    expect(slow.locator("pre")).to_have_text("begun")
    button(frame, "Stop running db.slow").click()
    expect(slow.locator(".outcome")).to_contain_text("Stopped")
    processes = "slow" if host.flavour == "sudo-rs" else "'slow|sleep'"
    eventually(lambda: not host.succeeds(f"pgrep -u john {processes}"))

    for arguments, said in (("wipe", "not allowed"), ("list", "console as root: [list]")):
        expect(frame.locator(".busy")).to_have_count(0)
        role.get_by_label("Arguments").fill(arguments)
        page.keyboard.press("Enter")
        expect(role).to_contain_text(said)
    expect(role).not_to_contain_text("^wipe")

    expect(task(frame, "worker@1.service").locator(".state")).to_have_text("active (running)")
    expect(task(frame, "worker@1.service").locator("button:visible")).to_have_text(["Stop", "Restart", "Recent log"])
    expect(task(frame, "missing.service").locator("button:visible")).to_have_text(["Recent log"])
    frame.get_by_label("Another instance").fill("eu.2")
    page.keyboard.press("Enter")
    button(frame, "Start worker@eu.2.service").click()
    expect(task(frame, "worker@eu.2.service").locator(".state")).to_have_text("active (running)")

    if edit:
        edits_without_overwriting(host, frame)


def edits_without_overwriting(host, frame):
    row, area = task(frame, "/etc/app.conf"), frame.get_by_label("Text of /etc/app.conf")

    def save(text, outcome):
        expect(frame.locator(".busy")).to_have_count(0)
        area.fill(text)
        button(frame, "Save /etc/app.conf").click()
        expect(row.locator(".outcome")).to_contain_text(outcome)

    button(frame, "Edit /etc/app.conf").click()
    expect(area).to_have_value("colour = red\n")
    save("colour = grün\n", "Saved.")
    assert host.output("stat -c %a /etc/app.conf; tr '\\r' R </etc/app.conf") == "600\ncolour = grünR"
    host.write("/etc/app.conf", "colour = newer\n", "0600")
    save("colour = blue\n", "someone has changed the file")
    expect(row.locator("pre")).to_have_text("colour = newer")
    expect(area).to_have_value("colour = blue\n")
    assert host.read("/etc/app.conf") == "colour = newer\n"


def test_the_page_follows_the_applications_and_goes_away(host, controller):
    install(host)
    controller.set_policy(POLICY)
    assert "changed=0" in controller.role("cockpit_access")
    host.module("application", name="late", commands="/usr/bin/id")
    assert '"late"' in host.read("/usr/local/share/cockpit/delegated_tasks/applications.json")

    host.converge(tasks_page=False)

    assert not host.exists("/usr/local/share/cockpit/delegated_tasks")
    with host.session("alice") as session:
        assert "delegated_tasks" not in session.manifests()
