#!/usr/bin/env python3
"""Set up labcal in .venv with pinned dependencies, and run it.

python3 deploy/bootstrap.py demo [--port N] [--password P]    serve invented data
python3 deploy/bootstrap.py test [pytest's arguments]         run the tests
python3 deploy/bootstrap.py COMMAND ...                       any other labcal command, such as serve
"""

# Only the standard library, and syntax that an old Python can read far enough to be told that it is too old.
import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
CONSTRAINTS = Path("deploy", "constraints.txt")
PIP = [PYTHON, "-m", "pip", "--disable-pip-version-check"]
UV = "uv==0.13.15"
OLDEST_PYTHON = (3, 11)


def install(target):
    """Does nothing when `target` is already installed from these pins in this place."""
    recipe = (ROOT / "pyproject.toml").read_bytes() + (ROOT / CONSTRAINTS).read_bytes() + os.fsencode(ROOT)
    digest = hashlib.sha256(recipe).hexdigest()
    stamp = VENV / "installed.txt"
    if not succeeds(PYTHON, "-c", "import pip"):
        print(f"Making a virtual environment in {VENV}", flush=True)
        if subprocess.call([sys.executable, "-m", "venv", "--clear", VENV]):
            sys.exit("Python could not make a virtual environment. On Debian or Ubuntu: apt install python3-venv")
    elif stamp.exists() and stamp.read_text(encoding="ascii") in (f"{digest} {target}", f"{digest} .[dev]"):
        return

    print("Installing labcal and its pinned dependencies. This happens once.", flush=True)
    wanted = ["--quiet", "--constraint", CONSTRAINTS, "--editable", target]
    if not install_with_uv(wanted) and subprocess.call([*PIP, "install", *wanted], cwd=ROOT):
        sys.exit("The install failed; pip's message is above. Mend the cause and run this command again.")
    stamp.write_text(f"{digest} {target}", encoding="ascii")


def install_with_uv(wanted):
    """uv is several times as fast as pip. It does not read pip's settings, so a site's own index is left to pip."""
    settings = subprocess.run([*PIP, "config", "list"], capture_output=True).stdout
    if b".index-url" in settings or b".no-index" in settings:
        return False
    uv = [PYTHON, "-m", "uv", "pip", "install", "--python", PYTHON, "--compile-bytecode"]
    return succeeds(*PIP, "install", "--only-binary", "uv", UV) and succeeds(*uv, *wanted)


def succeeds(*command):
    try:
        return subprocess.run(command, cwd=ROOT, capture_output=True).returncode == 0
    except OSError:
        return False


def hand_over(*arguments):
    """Becomes the command, so that Ctrl+C and a service manager's signals reach it."""
    if os.name != "nt":
        os.execv(PYTHON, [str(PYTHON), *arguments])
    process = subprocess.Popen([PYTHON, *arguments])
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the console sends it to the command too
    sys.exit(process.wait())


def main(arguments):
    if not arguments or arguments[0] in ("-h", "--help"):
        print(__doc__)
    elif sys.version_info < OLDEST_PYTHON:
        sys.exit(f"labcal needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    elif arguments[0] == "test":
        install(".[dev]")
        os.chdir(ROOT)
        hand_over("-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", "-rsfE", *arguments[1:])
    else:
        install(".")
        hand_over("-m", "labcal", *arguments)


if __name__ == "__main__":
    main(sys.argv[1:])
