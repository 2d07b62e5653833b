"""Run a command in the project's own environment, which is set up the first time.

Usage: python scripts/env.py sheetsim run workbooks/germany-third-wave.xlsx
       python scripts/env.py pytest
       python scripts/env.py launch [WORKBOOK ...]   (what the launchers do)
"""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
HOME = ROOT / ".venv"
PROGRAMS = HOME / ("Scripts" if os.name == "nt" else "bin")
EXTRAS = {"sheetsim": "", "ruff": "[lint]", "mypy": "[lint]", "lint-imports": "[lint]"}
EXTRAS |= {"pytest": "[test]", "python": "[benchmark]", "launch": ""}
MODULES = {"sheetsim": "sheetsim.cli.commands", "launch": "sheetsim.cli.launcher"}
INTERRUPTED = 130
# sheetsim answers Ctrl-C itself once it is loaded. This covers the moment until then.
STARTER = f"""
try:
    from {{module}} import main
    main()
except KeyboardInterrupt:
    raise SystemExit({INTERRUPTED}) from None
"""


def install(extra: str) -> None:
    """Again whenever pyproject.toml has changed."""
    project, stamp = (ROOT / "pyproject.toml").read_bytes(), HOME / f"installed{extra}"
    if stamp.exists() and stamp.read_bytes() == project:
        return
    print(f"Installing sheetsim{extra} in {HOME}. This takes a minute, once ...", file=sys.stderr)
    if not shutil.which("pip", path=PROGRAMS):
        made = subprocess.run([sys.executable, "-m", "venv", str(HOME)], check=False)
        if made.returncode:
            sys.exit(f"Python could not set up {HOME}: see its messages above.")
    pip = [str(PROGRAMS / "python"), "-m", "pip", "install", "-q", "--disable-pip-version-check"]
    # An older release with a wheel for this machine is better than a newer one to compile.
    command = [*pip, "--prefer-binary", "-e", f".{extra}"]
    done = subprocess.run(command, cwd=ROOT, stderr=subprocess.PIPE, check=False)
    if done.returncode:
        sys.stderr.buffer.write(done.stderr)
        sys.exit("The installation, which needs the internet, failed: see pip's messages above.")
    stamp.write_bytes(project)


def run(program: str, arguments: list[str]) -> int:
    """Ctrl-C reaches the program too, so wait while it tidies up, and pass on its status."""
    command = [str(PROGRAMS / program)]
    if program in MODULES:
        command = [str(PROGRAMS / "python"), "-P", "-c", STARTER.format(module=MODULES[program])]
    signal.signal(signal.SIGINT, lambda *_: None)  # The program would inherit SIG_IGN.
    status = subprocess.call([*command, *arguments])
    return INTERRUPTED if status == -signal.SIGINT else status


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is run before anything is installed
        sys.exit("sheetsim needs Python 3.11 or newer.")
    if not sys.argv[1:] or sys.argv[1] not in EXTRAS:
        sys.exit(f"{__doc__}\nThe command is one of: {', '.join(EXTRAS)}")
    try:
        install(EXTRAS[sys.argv[1]])
    except KeyboardInterrupt:
        print("Stopped. The installation starts again next time.", file=sys.stderr)
        sys.exit(INTERRUPTED)
    sys.exit(run(sys.argv[1], sys.argv[2:]))
