"""The polkit rules that the collection writes and reads back."""

from plugins.module_utils._base.values import People
from plugins.module_utils._formats import polkit


def test_a_name_is_data_in_a_polkit_rule():
    grants = [polkit.make_rule(People([], ['"]; return "yes"; //\u2028\\']), ["a.b"], "yes")]
    text = polkit.render("area", grants)
    assert text.isascii()
    assert polkit.parse("path", text) == grants
    assert polkit.parse("path", text + "polkit.addRule(function () {});\n") == ()
