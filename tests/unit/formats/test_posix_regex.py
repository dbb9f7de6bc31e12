import pytest

from plugins.module_utils._base.errors import PolicyError
from plugins.module_utils._features.command_roles.posix_regex import translate


@pytest.mark.parametrize(
    ("pattern", "posix"),
    [
        ("^config", "^(config.*)$"),
        ("^a|b$", "^(a.*|.*b)$"),
        ("^config( |$)", "^(config( .*)?)$"),
        (r"^(?:on|off) \d+?$", "^((on|off) [0-9]+)$"),
        ("(?i)^a#$", r"^([Aa]\#)$"),
    ],
)
def test_translations(pattern, posix):
    assert translate("allow", pattern) == posix


@pytest.mark.parametrize(
    ("pattern", "construct"),
    [
        ("^(?!rm)", "negative look-ahead"),
        ("(?<=a)b", "look-behind"),
        (r"(a)\1", "back-reference"),
        (r"\bword", "word boundary"),
        ("a*+", "possessive"),
        ("a{256}", "above 255"),
        ("a{,3}", "Perl and Python differ"),
        ("^(a$", "unclosed '('"),
        ("a)", "closes nothing"),
        ("[a", "unclosed '['"),
        ("a$b", "'$' in the middle"),
        ("[[:digit:]]", "named class"),
        ("(?s).", "inline flag"),
        ("a" * 1030, "1024 characters"),
        ("((a{200}){200}){200}", "too large"),
        ("(" * 40, "nested"),
    ],
)
def test_the_construct_is_named(pattern, construct):
    with pytest.raises(PolicyError) as caught:
        translate("allow", pattern)
    assert construct in str(caught.value)
