import re

from tests.documents import PAGES
from tests.lab.podman import PROJECT


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text())


def links(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        yield ((page.parent / target).resolve() if target else page), anchor


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    broken = [
        f"{name}: {target.name}#{anchor}"
        for name in PAGES
        for target, anchor in links(PROJECT / name)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_readme_lists_every_page():
    listed = {target for target, _anchor in links(PROJECT / "README.md")}
    assert [name for name in PAGES if PROJECT / name not in listed] == ["README.md"]
