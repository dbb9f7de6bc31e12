"""The rulebook's indexes find the same rule as a search through all rules."""

from hypothesis import given
from hypothesis import strategies as st

from plugins.module_utils._formats import sudo_pattern
from plugins.module_utils._formats.sudo_dialect import Dialect, for_sudo, for_sudo_rs
from plugins.module_utils._formats.sudo_listing import Rule
from plugins.module_utils._host.view import Host
from plugins.module_utils._model.sudo.rulebook import Rulebook

WORDS = st.sampled_from(["a", "ab", "b", "*", "a*", "?", "[ab]", r"\*", r"a\,"])
ARGUMENTS = st.one_of(st.lists(WORDS, max_size=3).map(" ".join), st.sampled_from(['""', "^a.*$", "^(a|b)$", "^$"]))
# sudoedit is the one program that has no path, so the host's files are not read.
COMMANDS = ARGUMENTS.map(lambda arguments: f"sudoedit {arguments}".strip())


@given(st.lists(COMMANDS, max_size=8), COMMANDS, st.sampled_from([for_sudo((1, 9, 16)), for_sudo_rs((0, 2, 13))]))
def test_the_last_covering_rule_decides(commands: list[str], asked_command: str, dialect: Dialect) -> None:
    rules = [Rule(command) for command in commands]
    rulebook = Rulebook(Host(), dialect, rules)

    for command in [*commands, asked_command]:
        asked = sudo_pattern.parse(command, dialect)
        expected = None
        for rule in rules:
            if sudo_pattern.parse(rule.command, dialect).covers_arguments_of(asked):
                expected = rule
        assert rulebook.deciding_rule(asked) is expected
