"""Editing cockpit.conf, which Cockpit reads with two different parsers."""

from hypothesis import given
from hypothesis import strategies as st

from plugins.module_utils._formats.cockpit_conf import Document, as_bridge_reads, as_web_service_reads

CONF = "/etc/cockpit/cockpit.conf"
VALUES = st.text(st.characters(exclude_categories=["Cc", "Cs", "Zl", "Zp"]), max_size=12).map(str.strip)
NAMES = st.sampled_from(["basic", "Session", "session", "WebService", "x-own"])
LINES = st.one_of(
    NAMES.map("[{}]".format),
    st.builds(
        "{}{}{}".format, st.sampled_from(["a", "A", "b-c", "Banner"]), st.sampled_from(["=", " = ", ": "]), VALUES
    ),
    st.builds("{}{}".format, st.sampled_from(["#", ";", "  # "]), VALUES),
    st.just(""),
)


def with_title(content, title):
    document = Document(CONF, content)
    document.set("WebService", "LoginTitle", title)
    return document.render().encode()


@given(st.lists(LINES, max_size=12), VALUES.filter(bool))
def test_an_edit_leaves_all_else_alone_and_both_parsers_agree(lines, title):
    written = "\n".join(["[basic]", *lines]).encode()
    expected = Document(CONF, written).settings()
    expected.setdefault("webservice", {})["logintitle"] = title

    result = with_title(written, title)

    assert as_web_service_reads(result) == expected
    assert {name.lower(): values for name, values in as_bridge_reads(result).items()} == expected
    assert with_title(result, title) == result
