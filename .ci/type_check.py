"""Type-checks the Rust that Cargo does not see: the release's examples and tests, and the manual.

Its arguments are a `cargo clippy` or `cargo check` command that covers the workspace's libraries.
rustc is pointed at that command's output, so nothing is compiled again.
"""

import os
import re
import subprocess
import sys
import tarfile
import tempfile
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from libraries import ROOT, flags_for, libraries_of

# Made by `git archive 8098aaa examples tests | gzip -9n`, since a shallow clone lacks that commit.
RELEASED = ROOT / ".ci/released-8098aaa.tar.gz"


@dataclass
class Block:
    """A block of Rust in the manual."""

    page: str
    heading: str
    line: int
    code: str


def blocks(page: Path) -> Iterator[Block]:
    text = page.read_text()
    heading = ""
    # Every fence is matched, so that a comment inside one is not taken for a heading.
    for match in re.finditer(
        r"^#+ ([^\n]*)|^ *```(\w*)[^\n]*\n(.*?)^ *```", text, re.MULTILINE | re.DOTALL
    ):
        if match[1]:
            heading = match[1]
        elif match[2] == "rust":
            line = text.count("\n", 0, match.start()) + 1
            yield Block(page.relative_to(ROOT).as_posix(), heading, line, match[3])


def manual_source() -> str:
    """A module for each block. A fragment is the body of a function, whose parameters it is given."""
    settings = tomllib.loads((ROOT / ".ci/manual.toml").read_text())
    modules = []
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]:
        for block in blocks(page):
            setting = settings.get(block.page, {}) | settings.get(
                f"{block.page}#{block.heading}", {}
            )
            imports = "".join(f"use {path};\n" for path in setting.get("use", []))
            items = setting.get("items", "")
            code = block.code
            if "fn main(" not in code:
                given = ", ".join(setting.get("given", []))
                result = "Result<(), Box<dyn std::error::Error>>"
                code = f"fn block({given}) -> {result} {{\n{code};\nOk(())\n}}"
            name = re.sub(r"\W", "_", f"{block.page}_line_{block.line}").lower()
            modules.append(f"mod {name} {{\n{imports}{items}{code}\n}}\n")
    assert modules, "the manual has no Rust"
    print(f"the manual has {len(modules)} blocks of Rust")
    return "".join(modules)


def main() -> int:
    libraries = flags_for(libraries_of("fpt-workspace", sys.argv[1:]))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with tarfile.open(RELEASED) as archive:
            archive.extractall(folder / "released")
        (folder / "manual.rs").write_text(manual_source())
        sources = [(path, "--crate-type=bin") for path in folder.glob("released/examples/*.rs")]
        sources += [(path, "--test") for path in folder.glob("released/tests/*/main.rs")]
        assert len(sources) == 11, "the release has six examples and five sets of tests"
        sources.append((folder / "manual.rs", "--crate-type=lib"))

        os.environ["CARGO_TARGET_TMPDIR"] = name
        failed = False
        for path, kind in sorted(sources):
            source = str(path.relative_to(folder))
            rustc = ["rustc", "--edition=2024", "--emit=metadata", "--cap-lints=allow", kind]
            status = subprocess.run(
                [*rustc, *libraries, source], cwd=folder, check=False
            ).returncode
            print("FAILED" if status else "ok", source, flush=True)
            failed |= status != 0
    if failed:
        print("A block of the manual gets its variables and imports from .ci/manual.toml.")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
