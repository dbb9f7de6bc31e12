import pytest
from hypothesis import given
from hypothesis import strategies as st

from plugins.module_utils._base.errors import Refusal
from plugins.module_utils._formats import esmith, members, override

from .imagined import ImaginedHost, habits

DATABASE = "/var/lib/nethserver/db/configuration"
WEB = {"web": {"commands": "/opt/web"}}


@habits
def test_habits_in_an_esmith_database(save):
    host = ImaginedHost(
        {
            DATABASE: save(
                "# header\ncockpit.socket=service|delegation|old:web\ncockpit.socket=service|delegation|café:web\n"
            )
        }
    )
    host.apply(applications=WEB, admins={"users": "admin"})
    assert host.stored("/etc/sudoers.d/55_nsapi_perms").splitlines()[2:] == [
        '"%café" ALL=NOPASSWD: NSAPI_WEB',
        "admin ALL=NOPASSWD: NSAPI_WEB",
    ]
    assert not host.apply(applications=WEB, delegations="café:web").paths


@pytest.mark.parametrize(
    ("content", "delegations", "message"),
    [
        ("a=b\ncockpit.socket=service|delegation|g:\\\nweb\n", "", "line 2: ends in a backslash"),
        ("Cockpit.Socket=service\n", "", "line 1: e-smith does not read this key"),
        ("cockpit.socket=service| Delegation|g:web\n", "", "line 1: e-smith does not read ' Delegation'"),
        ("", {"DOM\\nick": "web"}, "line break"),
        ('# cockpit_fleet.access {"format": 2}\n', "", "Upgrade the collection"),
    ],
)
def test_what_would_not_survive_is_refused(content, delegations, message):
    assert message in ImaginedHost({DATABASE: content}).refusal(applications=WEB, delegations=delegations)


WORDS = st.text("abc é@.\\", min_size=1, max_size=6).map(lambda word: f"x{word}x")
PROPS = st.dictionaries(WORDS, st.lists(WORDS, min_size=1, unique=True), max_size=4)


@given(PROPS, st.lists(st.text("abz=|# \\é\udcff", max_size=10)))
def test_the_prop_round_trips_and_other_records_keep_their_bytes(delegations, others):
    database = esmith.Database(DATABASE, "".join(line + "\n" for line in others))
    database.set("cockpit.socket", "service", "delegation", esmith.render_prop(delegations))
    text = database.render()

    again = esmith.Database(DATABASE, text)
    assert esmith.parse_prop(again.get("cockpit.socket", "delegation")) == delegations
    assert [line for line in text.split("\n")[:-1] if not line.startswith("cockpit.socket=")] == others
    again.set("cockpit.socket", "service", "delegation", esmith.render_prop(delegations))
    assert again.render() == text


@habits
def test_habits_in_a_members_file(save):
    text = "# roles\n; too\nadmin:serv, josé,\\\n  ec\nops:unused:a\nwheel:x:10:b\nadmin:late\nempty:\n"
    assert members.parse("roles", save(text)) == {
        "admin": ["serv", "josé", "ec", "late"],
        "ops": ["a"],
        "wheel": ["b"],
        "empty": [],
    }


@pytest.mark.parametrize("line", ["no colon", ":a", "a:b:c:d:e", "admin:serv # ec", "admin:a;b"])
def test_an_ambiguous_members_line_is_refused(line):
    with pytest.raises(Refusal, match="roles, line 2"):
        members.parse("roles", f"ok:a\n{line}\n".encode())


@given(PROPS, st.sampled_from([":", ":x:", ":x:10:"]))
def test_members_round_trip(roles, form):
    text = "".join(f"{role}{form}{','.join(names)}\n" for role, names in roles.items())
    assert members.parse("roles", text.encode()) == roles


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
