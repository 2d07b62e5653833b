"""Run a command in the project's own environment, which is set up the first time.

Usage: python scripts/env.py sheetsim run workbooks/germany-third-wave.xlsx
       python scripts/env.py pytest
"""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
HOME = ROOT / ".venv"
PROGRAMS = HOME / ("Scripts" if os.name == "nt" else "bin")
EXTRAS = {"sheetsim": "", "ruff": "[lint]", "mypy": "[lint]", "lint-imports": "[lint]"}
EXTRAS |= {"pytest": "[test]", "python": "[benchmark]"}


def install(extra: str) -> None:
    """Again whenever pyproject.toml has changed."""
    project, stamp = (ROOT / "pyproject.toml").read_bytes(), HOME / f"installed{extra}"
    if stamp.exists() and stamp.read_bytes() == project:
        return
    print(f"Installing sheetsim{extra} in {HOME} ...", file=sys.stderr)
    if not shutil.which("pip", path=PROGRAMS):
        venv.create(HOME, with_pip=True, symlinks=os.name != "nt")
    pip = [str(PROGRAMS / "python"), "-m", "pip", "install", "-q", "--disable-pip-version-check"]
    if subprocess.call([*pip, "-e", f".{extra}"], cwd=ROOT):
        sys.exit("The installation failed: see pip's messages above.")
    stamp.write_bytes(project)


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is run before anything is installed
        sys.exit("sheetsim needs Python 3.11 or newer.")
    if not sys.argv[1:] or sys.argv[1] not in EXTRAS:
        sys.exit(f"{__doc__}\nThe command is one of: {', '.join(EXTRAS)}")
    install(EXTRAS[sys.argv[1]])
    sys.exit(subprocess.call([str(PROGRAMS / sys.argv[1]), *sys.argv[2:]]))
