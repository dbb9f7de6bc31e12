import re
from pathlib import Path

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from plugins.module_utils._base.errors import Refusal
from plugins.module_utils._host import pam_files

from .imagined import ImaginedHost, habits

LAYOUTS = Path(__file__).parent / "features" / "pam_layouts"
COCKPIT = "/etc/pam.d/cockpit"
PRESENT = {"reauthorize": {"services": ["cockpit"]}}


def layout(name):
    folder = "/usr/lib/pam.d" if name == "suse" else "/etc/pam.d"
    return ImaginedHost({f"{folder}/{path.name}": path.read_text() for path in (LAYOUTS / name).iterdir()})


def stack(host, kind, service="cockpit"):
    return [slot.line for slot in pam_files.load(host, service).stack(kind)]


def neighbours(lines):
    names = [None, *(line.module for line in lines), None]
    place = names.index("pam_reauthorize.so")
    return names[place - 1], names[place + 1]


@pytest.mark.parametrize(
    ("name", "service", "auth", "session"),
    [
        ("debian", "cockpit", ("common-auth", "pam_ssh_add.so"), ("pam_keyinit.so", "pam_ssh_add.so")),
        ("debian", "sshd", ("pam_permit.so", None), ("pam_keyinit.so", "pam_permit.so")),
        ("rhel", "cockpit", ("password-auth", "pam_ssh_add.so"), ("pam_keyinit.so", "pam_ssh_add.so")),
        ("arch", "cockpit", ("pam_permit.so", None), ("pam_systemd.so", None)),
        ("suse", "cockpit", ("pam_oath.so", None), ("pam_keyinit.so", "pam_unix.so")),
    ],
)
def test_entries_are_placed_by_meaning_and_undone(name, service, auth, session):
    host = layout(name)
    before = dict(host.disk)
    policy = {"reauthorize": {"services": service}, "login": {"allow_groups": "ops"}}

    host.apply(**policy)

    assert (neighbours(stack(host, "auth", service)), neighbours(stack(host, "session", service))) == (auth, session)
    assert [line.module for line in stack(host, "account")[:2]] == ["pam_listfile.so"] * 2
    assert not host.apply(**policy).paths
    host.apply(reauthorize={}, login={})
    assert host.disk == before


def test_lists_are_written_before_their_gates_and_removed_after_them():
    host = layout("suse")
    assert [step.after.path for step in host.apply(login={"allow_users": "a"}).written][-1] == COCKPIT
    assert host.apply(login={}).written[0].after.path == COCKPIT


def test_control_arguments_and_position_converge():
    host = layout("debian")
    host.apply(**PRESENT)
    right = host.stored(COCKPIT)
    original = (LAYOUTS / "debian/cockpit").read_text()
    drifted = (
        f"AUTH Required /lib/security/pam_reauthorize.so \\\n  verbose\n{original}session optional pam_reauthorize.so\n"
    )
    host.disk[COCKPIT] = host.disk[COCKPIT]._replace(content=drifted.encode(), mode=0o666, uid=1000)
    host.apply(**PRESENT)
    assert (host.stored(COCKPIT), host.disk[COCKPIT].mode, host.disk[COCKPIT].uid) == (right, 0o644, 0)


@habits
def test_habits_give_the_same_stack(save):
    clean, host = layout("debian"), layout("debian")
    host.disk[COCKPIT] = host.disk[COCKPIT]._replace(content=save("# café\n" + host.stored(COCKPIT)))
    for one in (clean, host):
        one.apply(**PRESENT)
    assert [line[2:] for line in stack(host, "auth")] == [line[2:] for line in stack(clean, "auth")]
    assert not re.search("[\r\0\ufeff]", host.stored(COCKPIT))
    assert not host.apply(**PRESENT).paths


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("auth required pam_unix.so\n; note\n", "cockpit, line 2: PAM cannot read '; note'"),
        ("auth required pam_unix.so\n", "has no session entries"),
        ("auth [success=5] pam_unix.so\nsession required pam_unix.so\n", "past the end"),
        ("auth include cockpit\n", "includes loop"),
        ("auth required pam_unix.so \\\n", "line 1: is continued past the end"),
    ],
)
def test_what_cannot_be_edited_safely_is_refused(text, message):
    assert message in ImaginedHost({COCKPIT: text}).refusal(**PRESENT)


def test_a_missing_service_is_refused():
    assert "no PAM service 'cockpit'" in ImaginedHost().refusal(**PRESENT)


def targets(lines):
    """Where each jump lands, not counting our own entries."""
    landings = {}
    for place, line in enumerate(lines):
        for count in line.jumps or [0]:
            onward = [later.module for later in lines[place + count + 1 :] if later.module != "pam_reauthorize.so"]
            landings[line.module] = onward[:1]
    landings.pop("pam_reauthorize.so", None)
    return landings


@given(
    st.lists(
        st.tuples(st.sampled_from(["m", "m", "keyinit", "reauthorize"]), st.integers(0, 3)), min_size=1, max_size=8
    ),
    st.integers(0, 4),
)
def test_every_jump_keeps_its_target_and_other_lines_their_bytes(entries, included):
    lines = []
    for place, (kind, jump) in enumerate(entries):
        module = f"pam_{kind}.so" if kind != "m" and f"pam_{kind}.so" not in "".join(lines) else f"pam_m{place}.so"
        jump = 0 if "reauthorize" in module else min(jump, len(entries) - place - 1)
        lines.append(f"session\t{f'[success={jump} default=ignore]' if jump else 'required'}  {module} # \udce9\n")
    inner, own = "".join(lines[:included]), "".join(lines[included:])
    assume("reauthorize" not in inner)
    text = f"auth required pam_unix.so\nsession include inner\n{own}"
    files = {COCKPIT: text, "/etc/pam.d/inner": inner}
    host = ImaginedHost({path: content.encode(errors="surrogateescape") for path, content in files.items()})
    before = targets(stack(host, "session"))
    try:
        host.apply(**PRESENT)
    except Refusal:
        assume("reauthorize" not in own)  # a jump that cannot be shortened, or a stack with nothing else in it
        raise

    after = stack(host, "session")
    assert targets(after) == before
    assert [line.module for line in after].count("pam_reauthorize.so") == 1
    assert not host.apply(**PRESENT).paths
    if "reauthorize" not in text:
        host.apply(reauthorize={})
        assert host.stored(COCKPIT) == text
