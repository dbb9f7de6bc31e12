"""Where entries go in the PAM files of several distributions, and that the rest of each file stays as it is."""

import re
from pathlib import Path

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from plugins.module_utils._base.errors import PolicyError
from plugins.module_utils._features.reauthorize import pam_entries
from plugins.module_utils._host import pam_files
from plugins.module_utils._host.view import Host
from tests.unit.editors import with_each_editor
from tests.unit.simulated.flavours import BINARY, PAM_MODULES
from tests.unit.simulated.machine import Machine
from tests.unit.simulated.mishaps import order_of_writing

from .support import COCKPIT_PAM, mentions

LAYOUTS = Path(__file__).parent / "pam_layouts"
PRESENT = {"reauthorize": {"services": ["cockpit"]}}


def machine_with_layout(name):
    machine = Machine()
    machine.remove(COCKPIT_PAM)
    machine.write(f"{PAM_MODULES}/pam_selinux.so", BINARY)
    folder = "/usr/lib/pam.d" if name == "suse" else "/etc/pam.d"
    for path in (LAYOUTS / name).iterdir():
        machine.remove(f"/etc/pam.d/{path.name}")
        machine.write(f"{folder}/{path.name}", path.read_text())
    return machine


def stack(machine, kind, service="cockpit"):
    with machine.running():
        return [slot.line for slot in pam_files.load(Host(), service).stack(kind)]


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
    machine = machine_with_layout(name)
    before = machine.snapshot()
    policy = {"reauthorize": {"services": service}, "login": {"allow_groups": "g1"}}

    machine.policy(**policy)

    assert neighbours(stack(machine, "auth", service)) == auth
    assert neighbours(stack(machine, "session", service)) == session
    assert [line.module for line in stack(machine, "account")[:2]] == ["pam_listfile.so"] * 2
    assert not machine.policy(**policy)["changed"]
    machine.policy(reauthorize={}, login={})
    assert machine.changed_since(before) == []


def test_lists_are_written_before_their_pam_rules_and_removed_after_them():
    machine = machine_with_layout("suse")
    assert order_of_writing(machine, login={"allow_users": "bob"})[-1] == "cockpit"
    assert order_of_writing(machine, login={})[0] == "cockpit"


def test_control_arguments_and_position_converge():
    machine = machine_with_layout("debian")
    original = machine.read(COCKPIT_PAM)
    machine.policy(**PRESENT)
    right = machine.read(COCKPIT_PAM)
    drifted = (
        f"AUTH Required /lib/security/pam_reauthorize.so \\\n  verbose\n{original}session optional pam_reauthorize.so\n"
    )
    machine.write(COCKPIT_PAM, drifted, 0o666, uid=1000)
    machine.policy(**PRESENT)
    assert (machine.read(COCKPIT_PAM), machine.permissions(COCKPIT_PAM)) == (right, (0o644, 0, 0))


@with_each_editor
def test_any_editor_gives_the_same_stack(save):
    clean, edited = machine_with_layout("debian"), machine_with_layout("debian")
    edited.write(COCKPIT_PAM, save("# café\n" + edited.read(COCKPIT_PAM)))
    clean.policy(**PRESENT)
    edited.policy(**PRESENT)
    assert [line[2:] for line in stack(edited, "auth")] == [line[2:] for line in stack(clean, "auth")]
    assert not re.search("[\r\0\ufeff]", edited.read(COCKPIT_PAM))
    assert not edited.policy(**PRESENT)["changed"]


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
def test_what_cannot_be_edited_safely_is_refused(machine, text, message):
    machine.write(COCKPIT_PAM, text)
    assert message in machine.refusal(**PRESENT)


def test_a_missing_service_is_refused(machine):
    machine.remove(COCKPIT_PAM)
    assert mentions(machine.refusal(**PRESENT), "reauthorize.services", "PAM", "'cockpit'")


@pytest.fixture(scope="module")
def shared_machine():
    """One machine for all examples of a property. Each example overwrites the files that it uses."""
    return Machine()


def planned_text(machine, services):
    """Return Cockpit's PAM file as `reauthorize.services` plans it. A whole run for each example would be too slow."""
    with machine.running():
        return Host().with_plan(pam_entries.plan_policy(Host(), services)).text(COCKPIT_PAM)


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
def test_every_jump_keeps_its_target_and_other_lines_their_bytes(shared_machine, entries, included):
    machine = shared_machine
    lines = []
    for place, (kind, jump) in enumerate(entries):
        module = f"pam_{kind}.so" if kind != "m" and f"pam_{kind}.so" not in "".join(lines) else f"pam_m{place}.so"
        jump = 0 if "reauthorize" in module else min(jump, len(entries) - place - 1)
        lines.append(f"session\t{f'[success={jump} default=ignore]' if jump else 'required'}  {module} # \udce9\n")
    inner, own = "".join(lines[:included]), "".join(lines[included:])
    assume("reauthorize" not in inner)
    text = f"auth required pam_unix.so\nsession include inner\n{own}"
    machine.write(COCKPIT_PAM, text)
    machine.write("/etc/pam.d/inner", inner)
    before = targets(stack(machine, "session"))
    try:
        edited = planned_text(machine, ["cockpit"])
    except PolicyError:
        assume("reauthorize" not in own)  # a jump that cannot be shortened, or a stack with nothing else in it
        raise
    machine.write(COCKPIT_PAM, edited)

    after = stack(machine, "session")
    assert targets(after) == before
    assert [line.module for line in after].count("pam_reauthorize.so") == 1
    assert planned_text(machine, ["cockpit"]) == edited
    if "reauthorize" not in text:
        assert planned_text(machine, []) == text
