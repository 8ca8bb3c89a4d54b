"""Finds the libraries that Cargo has checked, so that rustc can use them with no new build."""

import json
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def output_of(*command: str) -> str:
    return subprocess.check_output(command, cwd=ROOT, text=True)


def libraries_of(package: str, check: list[str]) -> dict[str, Path]:
    """The workspace's libraries and those that `package` depends on, by their names in Rust.

    `check` is a `cargo clippy` or `cargo check` command that covers the workspace.
    """
    metadata = json.loads(output_of("cargo", "metadata", "--locked", "--format-version=1"))
    identifier = next(entry["id"] for entry in metadata["packages"] if entry["name"] == package)
    node = next(node for node in metadata["resolve"]["nodes"] if node["id"] == identifier)
    packages = {*node["dependencies"], *metadata["workspace_members"]}

    libraries = {}
    messages = output_of(*check[:2], "--message-format=json-render-diagnostics", *check[2:])
    for message in map(json.loads, messages.splitlines()):
        if message["reason"] != "compiler-artifact" or message["package_id"] not in packages:
            continue
        # A library that a build script needs is also built in full, perhaps with other features.
        file = Path(message["filenames"][0])
        is_library = "lib" in message["target"]["kind"] and not message["profile"]["test"]
        if is_library and file.suffix == ".rmeta":
            libraries[message["target"]["name"]] = file
    return libraries


def flags_for(libraries: dict[str, Path]) -> list[str]:
    folders = {file.parent for file in libraries.values()}
    externs = [f"--extern={name}={file}" for name, file in libraries.items()]
    return [*externs, *(f"-Ldependency={folder}" for folder in folders)]
