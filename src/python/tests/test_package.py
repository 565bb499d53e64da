"""What the installed wheel holds."""

import tomllib
from importlib.metadata import distribution

import mixseq


def test_the_version_is_the_crates(root):
    crate = tomllib.loads((root / "Cargo.toml").read_text())
    assert mixseq.__version__ == crate["package"]["version"]


def test_the_licences_are_installed(root):
    for name in ["LICENSE-APACHE", "LICENSE-MIT"]:
        installed = distribution("mixseq").read_text(f"licenses/legal/{name}")
        assert installed == (root / name).read_text()
