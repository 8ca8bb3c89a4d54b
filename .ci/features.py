"""Checks fpt-backend with each of its features alone, and with none. Warnings are denied.

Its arguments are those of type_check.py. tfhe keeps all of its features here, since each other set
of them would compile it again. `.ci/ship` does that.
"""

import subprocess
import sys
import tempfile
import tomllib

from libraries import ROOT, flags_for, libraries_of

MANIFEST = tomllib.loads((ROOT / "fpt-backend/Cargo.toml").read_text())


def implied_by(feature: str) -> set[str]:
    """The feature itself, and all the features and `dep:` entries that it turns on."""
    entries = MANIFEST["features"].get(feature, [])
    return {feature}.union(*map(implied_by, entries))


def main() -> int:
    libraries = libraries_of("fpt-backend", sys.argv[1:])
    failed = False
    for feature in ["", *MANIFEST["features"]]:
        enabled = implied_by(feature)
        settings = [f'--cfg=feature="{name}"' for name in enabled & MANIFEST["features"].keys()]
        dependencies = [
            name.replace("-", "_")
            for name, entry in MANIFEST["dependencies"].items()
            if not entry.get("optional") or f"dep:{name}" in enabled
        ]
        flags = flags_for({name: libraries[name] for name in dependencies})
        with tempfile.TemporaryDirectory() as folder:
            rustc = ["rustc", "--edition=2024", "--emit=metadata", "--crate-type=lib", "-Dwarnings"]
            command = [*rustc, *settings, *flags, f"--out-dir={folder}", "fpt-backend/src/lib.rs"]
            status = subprocess.run(command, cwd=ROOT, check=False).returncode
        print("FAILED" if status else "ok", f"the feature '{feature}' alone", flush=True)
        failed |= status != 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
