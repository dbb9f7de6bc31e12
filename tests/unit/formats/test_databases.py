"""NethServer's e-smith database, the members file of a command role, and Cockpit's manifest overrides."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from plugins.module_utils._base.errors import PolicyError
from plugins.module_utils._features.command_roles import members_file
from plugins.module_utils._features.delegations import esmith
from plugins.module_utils._formats import override
from tests.unit.editors import with_each_editor

DATABASE = "/var/lib/nethserver/db/configuration"


WORDS = st.text("abc é@.\\", min_size=1, max_size=6).map(lambda word: f"x{word}x")
PROPS = st.dictionaries(WORDS, st.lists(WORDS, min_size=1, unique=True), max_size=4)


@given(PROPS, st.lists(st.text("abz=|# \\é\udcff", max_size=10)))
def test_the_prop_round_trips_and_other_records_keep_their_bytes(delegations, others):
    database = esmith.Database(DATABASE, "".join(line + "\n" for line in others))
    database.set("cockpit.socket", "service", "delegation", esmith.render_delegations(delegations))
    text = database.render()

    again = esmith.Database(DATABASE, text)
    assert esmith.parse_delegations(again.get("cockpit.socket", "delegation")) == delegations
    assert [line for line in text.split("\n")[:-1] if not line.startswith("cockpit.socket=")] == others
    again.set("cockpit.socket", "service", "delegation", esmith.render_delegations(delegations))
    assert again.render() == text


@with_each_editor
def test_a_members_file_is_read_from_any_editor(save):
    text = "# roles\n; too\nadmin:serv, josé,\\\n  ec\nops:unused:a\nwheel:x:10:b\nadmin:late\nempty:\n"
    assert members_file.parse("roles", save(text)) == {
        "admin": ["serv", "josé", "ec", "late"],
        "ops": ["a"],
        "wheel": ["b"],
        "empty": [],
    }


@pytest.mark.parametrize("line", ["no colon", ":a", "a:b:c:d:e", "admin:serv # ec", "admin:a;b"])
def test_an_ambiguous_members_line_is_refused(line):
    with pytest.raises(PolicyError, match="roles, line 2"):
        members_file.parse("roles", f"ok:a\n{line}\n".encode())


@given(PROPS, st.sampled_from([":", ":x:", ":x:10:"]))
def test_members_round_trip(roles, form):
    text = "".join(f"{role}{form}{','.join(names)}\n" for role, names in roles.items())
    assert members_file.parse("roles", text.encode()) == roles


ENTRIES = st.dictionaries(st.sampled_from(["index", "logs"]), st.none() | st.just({"order": 1}), min_size=1)


@given(
    st.dictionaries(st.sampled_from(["menu", "tools", "other"]), ENTRIES),
    st.sets(st.sampled_from(["menu/index", "tools/logs", "bridges"])),
)
def test_an_override_is_given_back_as_it_was(theirs, places):
    ours = override.with_ours("path", theirs, "area", dict.fromkeys(places))
    stored = override.parse("path", override.render(ours).encode())
    assert override.with_ours("path", stored, "area", dict.fromkeys(places)) == ours
    assert override.without_ours("path", stored) == theirs
