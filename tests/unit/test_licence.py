"""Every source file under plugins/ starts with the licence header."""

from tools.project import LICENCE_HEADER, PROJECT

SOURCE_SUFFIXES = (".py", ".js", ".css", ".html")


def has_header(path):
    # A shebang or a doctype may come first, and each language has its own comment marks.
    top = "\n".join(path.read_text("utf-8").splitlines()[:3])
    return all(line.removeprefix("# ") in top for line in LICENCE_HEADER.splitlines())


def test_every_source_file_has_the_licence_header():
    sources = [path for path in PROJECT.glob("plugins/**/*") if path.suffix in SOURCE_SUFFIXES and path.stat().st_size]

    assert sources
    assert [str(path.relative_to(PROJECT)) for path in sources if not has_header(path)] == []
