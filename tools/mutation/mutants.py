"""Find the mutants of a source file, with mutmut's operators.

mutmut's own runner puts all mutants into one file, behind functions that import mutmut. That cannot work for the
programs that we pack from source text, and it leaves out constants and properties. So only its operators are used.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import libcst as cst
from libcst.metadata import MetadataWrapper, ParentNodeProvider, PositionProvider
from mutmut.mutation import mutators

# Three words in a row, or a word and the end of a sentence.
PROSE = re.compile(r"[A-Za-z][a-z']*,? [a-z']+,? [a-z']+|[a-z]{2}\.( |$)")
STRINGS = (cst.SimpleString, cst.FormattedString, cst.ConcatenatedString)


@dataclass
class Mutant:
    """One small change to one file."""

    path: str  # from the project's root
    name: str
    lines: range | None  # a test must run one of these to reach the change; None for a change outside any function
    module: cst.Module
    original: cst.CSTNode
    replacement: cst.CSTNode

    def source(self) -> str:
        """Return the text of the changed file."""
        changed = self.module.deep_replace(self.original, self.replacement)
        return cst.ensure_type(changed, cst.Module).code


def find_mutants(root: Path, path: str) -> list[Mutant]:
    """Return a file's mutants, except those of messages, docstrings, option descriptions and annotations."""
    wrapper = MetadataWrapper(cst.parse_module((root / path).read_text()))
    finder = _Finder(path, wrapper.module)
    wrapper.visit(finder)
    return finder.mutants


class _Finder(cst.CSTVisitor):
    METADATA_DEPENDENCIES = (ParentNodeProvider, PositionProvider)

    def __init__(self, path: str, module: cst.Module) -> None:
        super().__init__()
        self.path = path
        self.module = module
        self.mutants: list[Mutant] = []

    def on_visit(self, node: cst.CSTNode) -> bool:
        # All that a `raise` holds is its message.
        if isinstance(node, (cst.Annotation, cst.Raise)):
            return False
        if isinstance(node, STRINGS) and PROSE.search(self._code(node)[:-1]):
            return False
        for replacement in _replacements(node):
            start = self.get_metadata(PositionProvider, node).start
            name = f"{self.path}:{start.line}:{start.column}: {self._code(node)} -> {self._code(replacement)}"
            self.mutants.append(Mutant(self.path, name, self._lines(node), self.module, node, replacement))
        return True

    def _code(self, node: cst.CSTNode) -> str:
        return " ".join(self.module.code_for_node(node).split())

    def _ancestors(self, node: cst.CSTNode) -> Iterator[cst.CSTNode]:
        while node is not self.module:
            node = self.get_metadata(ParentNodeProvider, node)
            yield node

    def _lines(self, node: cst.CSTNode) -> range | None:
        """Return the lines from the start of a node's statement to the node's end, if it is in a function's body."""
        ancestors = list(self._ancestors(node))
        statements = [ancestor for ancestor in ancestors if isinstance(ancestor, cst.BaseStatement)]
        if not any(isinstance(statement, cst.FunctionDef) for statement in statements[1:]):
            return None
        first = self.get_metadata(PositionProvider, statements[0]).start.line
        last = self.get_metadata(PositionProvider, node).end.line
        return range(first, last + 1)


def _replacements(node: cst.CSTNode) -> Iterator[cst.CSTNode]:
    """Yield what mutmut would put in a node's place, except for changes that say little about the tests."""
    for node_type, operator in mutators.mutation_operators:
        if not isinstance(node, node_type):
            continue
        if operator is mutators.operator_assignment:
            continue  # it assigns None, which nearly always crashes, and which mypy rejects
        for replacement in operator(node):
            if operator is mutators.operator_arg_removal and not _drops_a_keyword(node, replacement):
                continue  # the same goes for an argument that is None or missing
            yield replacement
            if isinstance(node, cst.SimpleString):
                break  # one change to a string is enough; the others only change its case


def _drops_a_keyword(call: cst.CSTNode, replacement: cst.CSTNode) -> bool:
    return len(_keywords(replacement)) < len(_keywords(call))


def _keywords(call: cst.CSTNode) -> list[cst.Name]:
    return [argument.keyword for argument in cst.ensure_type(call, cst.Call).args if argument.keyword]
