"""Checks that each link between the manual's pages, and each page that the code names, exists."""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def prose(page: Path) -> str:
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def anchors(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def broken_links(page: Path) -> Iterator[str]:
    for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" in link:
            continue
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


def missing_pages(file: Path) -> Iterator[str]:
    for name in re.findall(r"\bdocs/[\w/-]+\.md", file.read_text()):
        if not (ROOT / name).exists():
            yield name


def main() -> int:
    listing = subprocess.check_output(["git", "ls-files", "*.md", "*.rs"], cwd=ROOT, text=True)
    failed = False
    for name in listing.splitlines():
        check = broken_links if name.endswith(".md") else missing_pages
        for target in check(ROOT / name):
            print(f"{name}: {target} does not exist")
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
