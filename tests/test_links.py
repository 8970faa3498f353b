"""Every relative link in a Markdown file leads somewhere, and so does every docs path that the source names."""

import os
import re
from collections import Counter
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[1]
SOURCE_SUFFIXES = {"", ".py", ".proto", ".lua", ".toml", ".yaml", ".html", ".js", ".css", ".md"}
MARKDOWN = MarkdownIt().enable("table")


def project_files():
    for folder, folders, names in os.walk(ROOT):
        folders[:] = [name for name in folders if not name.startswith((".", "__")) and name != "node_modules"]
        yield from (Path(folder, name) for name in names if not name.startswith("."))


def links(text):
    inline = [child for token in MARKDOWN.parse(text) for child in token.children or ()]
    return [token.attrs.get("href") or token.attrs["src"] for token in inline if token.type in ("link_open", "image")]


def anchors(text):
    """Those that GitHub gives the headings."""
    tokens, seen = MARKDOWN.parse(text), Counter()
    for opening, heading in pairwise(tokens):
        if opening.type == "heading_open":
            words = "".join(child.content for child in heading.children)
            anchor = re.sub(r"[^\w\- ]", "", words.lower()).replace(" ", "-")
            yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
            seen[anchor] += 1


def is_broken(link, page):
    parts = urlsplit(link)
    if parts.scheme:
        return False
    target = page.parent / unquote(parts.path) if parts.path else page
    return not target.exists() or bool(parts.fragment and unquote(parts.fragment) not in anchors(target.read_text()))


def test_a_missing_file_or_heading_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# 1. The `up` command\n[a](#1-the-up-command) [b](page.md#down) ![c](gone.png) <https://example.com>\n"
        "```\n# down\n[d](code.md)\n```\n"
    )
    assert [link for link in links(page.read_text()) if is_broken(link, page)] == ["page.md#down", "gone.png"]


def test_relative_links_resolve():
    found = [(page, link) for page in project_files() if page.suffix == ".md" for link in links(page.read_text())]
    assert found
    assert [f"{page.relative_to(ROOT)}: {link}" for page, link in found if is_broken(link, page)] == []


def test_pages_that_the_source_names_exist():
    named = re.compile(r"(?<![\w/])docs/[\w/.-]*\w(?:#[\w-]+)?")
    sources = [path for path in project_files() if path.suffix in SOURCE_SUFFIXES]
    found = [(path, page) for path in sources for page in named.findall(path.read_text(errors="replace"))]
    assert found
    assert [f"{path.relative_to(ROOT)}: {page}" for path, page in found if is_broken(page, ROOT / "README.md")] == []


def test_the_index_lists_every_page():
    manual = ROOT / "docs"
    pages = {str(page.relative_to(manual)) for page in manual.glob("*/*.md")}
    assert pages == set(links((manual / "README.md").read_text()))
