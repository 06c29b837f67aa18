"""MkDocs hooks: README.md becomes the home page, and each page under api/ in the navigation is written."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from reference import package_page

README = Path(__file__).parents[2] / "README.md"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    home = README.read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=home))
    for page in map(Path, _pages(config.nav)):
        if page.parent.name == "api":
            content = package_page(f"manybaskets.{page.stem}")
            files.append(File.generated(config, page.as_posix(), content=content))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """The pages are written for GitHub, where a fence may name its file after its language."""
    markdown = re.sub(r"^(```\w+) (\S+)$", r'\1 title="\2"', markdown, flags=re.MULTILINE)
    return markdown.replace("](../README.md", "](index.md")


def _pages(navigation: Any) -> Iterator[str]:
    if isinstance(navigation, str):
        yield navigation
        return
    for entry in navigation.values() if isinstance(navigation, dict) else navigation:
        yield from _pages(entry)
