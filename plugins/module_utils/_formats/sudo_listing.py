"""The output of `sudo -ll`, and what it allows as root. The last line that matches a command decides."""

import fnmatch
import re
import time
from typing import Dict, List, NamedTuple, Sequence

POSIX_CLASSES = {
    "[:alnum:]": "0-9A-Za-z",
    "[:alpha:]": "A-Za-z",
    "[:cntrl:]": "\\x00-\\x1f\\x7f",
    "[:digit:]": "0-9",
    "[:lower:]": "a-z",
    "[:print:]": " -~",
    "[:space:]": "\\s",
    "[:upper:]": "A-Z",
}


class Rule(NamedTuple):
    command: str  # as listed, without its '!'
    allowed: bool
    sets_environment: bool = False


class Listing:
    def __init__(self, text: str) -> None:
        self.rules: List[Rule] = []
        self.other_targets = False  # whether some rule runs as a user other than root
        now = time.strftime("%Y%m%d%H%M%SZ", time.gmtime())
        for block in re.split(r"(?m)^(?:Sudoers entry|LDAP Role|SSSD Role):", text)[1:]:
            self._add(block, now)
        self._by_program: Dict[str, List[int]] = {}
        for place, rule in enumerate(self.rules):
            program = rule.command.partition(" ")[0]
            is_plain = program.startswith("/") and not re.search(r"[*?\[\\]|/$", program)
            self._by_program.setdefault(program if is_plain else "", []).append(place)

    def allows(self, words: Sequence[str]) -> bool:
        places = sorted([*self._by_program.get(words[0], []), *self._by_program.get("", [])], reverse=True)
        return next(
            (self.rules[place].allowed for place in places if _matches(self.rules[place].command, words)), False
        )

    def in_force(self) -> List[Rule]:
        """The allowing lines that no later denial takes back whole."""
        kept: List[Rule] = []
        for rule in self.rules:
            if rule.allowed:
                kept.append(rule)
            else:
                kept = [earlier for earlier in kept if not _covers(rule.command, earlier.command)]
        return list(dict.fromkeys(kept))

    def _add(self, block: str, now: str) -> None:
        fields = dict(re.findall(r"(?m)^ +(\w+): (.*)$", block))
        if not fields.get("NotBefore", "") <= now <= fields.get("NotAfter", "~"):
            return
        targets = [name.strip() for name in fields.get("RunAsUsers", "root").split(",")]
        about_root = [name for name in targets if name.lstrip("!") in ("root", "ALL", "#0", "%root", "%#0")]
        if not about_root or about_root[-1].startswith("!"):
            self.other_targets = True
            return
        sets_environment = "setenv" in fields.get("Options", "").split(", ")
        for row in block.split("\n"):
            if row.startswith("\t"):
                command = re.sub(r"^(sha[0-9]+:\S+\s+)+", "", row.strip())
                self.rules.append(Rule(command.lstrip("! "), not command.startswith("!"), sets_environment))


def _split(listed: str) -> Sequence[str]:
    program, *arguments = re.split(r"(?<!\\) ", listed, maxsplit=1)
    return re.sub(r"\\([ ,:=#])", r"\1", program), "".join(arguments)


def _covers(denial: str, listed: str) -> bool:
    program, arguments = _split(listed)
    if denial in ("ALL", listed):
        return True
    if listed == "ALL":
        return False
    # A grant of many command lines is taken back only by a denial of them all.
    is_many = not arguments or bool(re.search(r"^\^|[*?\[]", arguments))
    return (not is_many or _split(denial)[1] in ("", "*")) and _matches(denial, [program, arguments])


def _matches(listed: str, words: Sequence[str]) -> bool:
    program, arguments = _split(listed)
    if program.endswith("/"):
        return words[0].rpartition("/")[0] + "/" == program
    same_depth = program.startswith("^") or program.count("/") == words[0].count("/")
    if listed != "ALL" and not (same_depth and _fits(program, words[0])):
        return False
    return not words[1:] if arguments == '""' else not arguments or _fits(arguments, " ".join(words[1:]))


def _fits(pattern: str, text: str) -> bool:
    if not (pattern.startswith("^") and pattern.endswith("$")):
        unescaped = re.sub(r"\\(.)", lambda found: re.sub(r"([*?\[])", r"[\1]", found.group(1)), pattern)
        return text == unescaped or (bool(re.search(r"[*?\[]", pattern)) and fnmatch.fnmatchcase(text, unescaped))
    for name, members in POSIX_CLASSES.items():
        pattern = pattern.replace(name, members)
    try:
        return bool(re.search(pattern.replace("^(?i)", "(?i)^"), text, re.DOTALL))
    except re.error:
        return False  # sudo, too, matches nothing with a broken pattern
