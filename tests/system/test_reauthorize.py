import pytest

from .support import BACKUP, eventually, on_each_cockpit

ACTION = "org.freedesktop.timedate1.set-time"
# Runs a command on a terminal, gives the password whenever it is asked for, and counts the prompts.
AT_A_TERMINAL = """
import os, pty, sys, time
child, terminal = pty.fork()
if not child:
    os.execv("/bin/sh", ["sh", "-c", sys.argv[1]])
seen, prompts = b"", 0
try:
    while chunk := os.read(terminal, 1024):
        seen += chunk
        if seen.count(b"Password: ") > prompts:
            prompts += 1
            time.sleep(0.3)
            os.write(terminal, b"lab-password\\n")
except OSError:
    pass
print(prompts, os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""


@on_each_cockpit("backports")
@pytest.mark.matrix
def test_sudo_asks_again_after_the_time_and_cockpit_knows_its_idle_time(host):
    applications = {"backup": {"commands": BACKUP, "reauthorize": True}}
    host.converge(
        applications=applications, delegations="g1:backup", reauthorize={"sudo_timeout": 0.05, "idle_timeout": 12}
    )

    attempt = f"sudo -n {BACKUP} >/dev/null 2>&1 && echo remembered || echo asks"
    script = f"{attempt}; echo lab-password | sudo -S -p '' {BACKUP}; {attempt}; sleep 4; {attempt}"
    with host.session("bob") as session:
        assert session.spawn("sh", "-c", script).splitlines() == ["asks", "backup made by root", "remembered", "asks"]
        assert session.idle_timeout() == 12

    host.converge(reauthorize={})
    with host.session("bob") as session:
        assert session.idle_timeout() == 0


@on_each_cockpit("bookworm")
def test_polkit_asks_for_the_own_password_each_time_or_once(host):
    def prompts_and_status(user, command):
        with host.session(user) as session:
            return session.spawn("python3", "-c", AT_A_TERMINAL, command)

    host.output("passwd --lock root")  # polkit would ask the outsider for root's password, which is the same here
    # A terminal agent that is no mere fallback, because the C bridge's own agent refuses without asking.
    agent = "pkttyagent --process $$ </dev/tty & sleep 1"
    twice = f"{agent}; for time in 1 2; do pkcheck --action-id {ACTION} --process $$ -u || exit; done; kill $!"

    host.converge(reauthorize={"polkit": [{"actions": ACTION, "groups": "g1"}]})
    eventually(lambda: prompts_and_status("bob", twice) == "2 0")
    host.converge(reauthorize={"polkit": [{"actions": ACTION, "groups": "g1", "result": "auth_self_keep"}]})
    eventually(lambda: prompts_and_status("bob", twice) == "1 0")
    assert prompts_and_status("outsider", twice) == "1 1"

    host.policy(applications={"web": {"services": "nginx", "reauthorize": True}}, delegations="g1:web")
    # The C bridge's agent also takes the place of systemctl's.
    is_asked = host.flavour != "bookworm"
    eventually(lambda: (prompts_and_status("bob", "systemctl start nginx") == "1 0") == is_asked)
    assert host.succeeds("systemctl is-active nginx") == is_asked
