"""The manual's pages, as they are read in the repository. `make docs` checks the site that is built from them."""

import re
from pathlib import Path

import pmlink

ROOT = Path(__file__).parents[1]


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", read(page)):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", read(linked), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
                assert anchor in slugs, f"{page.name}: {target}#{anchor}"


def test_the_readme_lists_every_page_in_the_order_of_the_site():
    in_the_site = re.findall(r"^ +- (?:Tutorial: )?([\w-]+\.md)$", read("mkdocs.yml"), re.MULTILINE)
    assert sorted(in_the_site) == sorted(page.name for page in (ROOT / "docs").glob("*.md"))
    assert re.findall(r"\(docs/([\w-]+\.md)\)", read("README.md").partition("\n## Docs\n")[2]) == in_the_site


def test_the_api_reference_has_every_public_name():
    listed = re.findall(r"^::: pmlink\.(\w+)$", read("docs/api-reference.md"), re.MULTILINE)
    assert sorted(listed) == sorted(pmlink.__all__)
