import pytest

from .support import AT_TERMINAL, BACKUP, eventually, on_each_cockpit

ACTION = "org.freedesktop.timedate1.set-time"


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
        # A busy machine can miss the three seconds for which sudo remembers. Each try starts after they have passed.
        expected = ["asks", "backup made by root", "remembered", "asks"]
        eventually(lambda: session.spawn("sh", "-c", script).splitlines() == expected)
        assert session.idle_timeout() == 12

    host.converge(reauthorize={})
    with host.session("bob") as session:
        assert session.idle_timeout() == 0


@on_each_cockpit("bookworm")
def test_polkit_asks_for_the_own_password_each_time_or_once(host):
    def prompts_and_status(user, command):
        with host.session(user) as session:
            return session.spawn("python3", AT_TERMINAL, command).splitlines()[-1]

    host.output("passwd --lock root")  # polkit would ask the outsider for root's password, which is the same here
    # A terminal agent that is no mere fallback, because the C bridge's own agent refuses without asking.
    # It closes the pipe once it has registered.
    agent = "pipe=$(mktemp -u); mkfifo $pipe; pkttyagent --process $$ --notify-fd 3 3>$pipe </dev/tty & cat $pipe"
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
