"""The steps that the builds share."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from start import ROOT, find_uv

PACKAGING, BUILD, DIST = ROOT / "packaging", ROOT / "build", ROOT / "dist"
VERSION = re.findall(r'__version__ = "(.+)"', (ROOT / "crgui/__init__.py").read_text("utf-8"))[0]
PINNED = ("--constraint", PACKAGING / "constraints.txt")
Command = Sequence[str | Path]


def run(
    *command: str | Path, env: Mapping[str, str] | None = None, cwd: Path | None = None
) -> None:
    """Through a pipe and with no input, which is the only way that Python starts under Wine."""
    print("+", Path(command[0]).name, *command[1:2], flush=True)
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=env,
        cwd=cwd,
    ) as process:
        for line in process.stdout or ():
            sys.stdout.buffer.write(line)
            sys.stdout.flush()
    if process.returncode:
        # Without the arguments, which may hold a password.
        raise subprocess.CalledProcessError(process.returncode, Path(command[0]).name)


def output(*command: str | Path) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout


def need(tools: Mapping[str, str]) -> None:
    """Each command, with where to get it."""
    for tool, source in tools.items():
        if not shutil.which(tool):
            sys.exit(f"This build needs {tool}. Install {source}.")


def expect(holds: object, failure: str) -> None:
    if not holds:
        sys.exit(f"The check failed: {failure}.")


def fresh(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    DIST.mkdir(exist_ok=True)
    return folder


def built_wheel(folder: Path) -> Path:
    """By way of the source archive, so that it lacks nothing either."""
    run(find_uv(), "build", "--quiet", "--out-dir", fresh(folder), ROOT)
    return next(folder.glob("*.whl"))


def environment(folder: Path, *requirements: str | Path) -> Path:
    """A new virtual environment; returns its folder of commands."""
    run(find_uv(), "venv", "--quiet", "--python", sys.executable, folder)
    commands = folder / ("Scripts" if sys.platform == "win32" else "bin")
    run(find_uv(), "pip", "install", "--quiet", "--python", folder, *requirements)
    return commands


def frozen(work: Path) -> Path:
    """The folder into which PyInstaller has put the program for this system."""
    commands = environment(work / "python", *PINNED, built_wheel(work / "wheel"), "pyinstaller")
    return freeze([commands / "python"], work)


def freeze(python: Command, work: Path, env: Mapping[str, str] | None = None) -> Path:
    spec = os.path.relpath(PACKAGING / "recapture.spec", work)
    places = ("--distpath", "frozen", "--workpath", "analysis")
    run(
        *python,
        "-m",
        "PyInstaller",
        "--noconfirm",
        "--log-level",
        "WARN",
        *places,
        spec,
        env=env,
        cwd=work,
    )
    return work / "frozen"


@contextmanager
def awkward_folder() -> Iterator[Path]:
    with TemporaryDirectory(prefix="Données de terrain ") as folder:
        yield Path(folder)


@contextmanager
def display() -> Iterator[dict[str, str]]:
    """The variables for a screen: the present one, or a virtual one if Linux has none."""
    if sys.platform != "linux" or os.environ.get("DISPLAY"):
        yield {key: os.environ[key] for key in ("DISPLAY", "XAUTHORITY") if key in os.environ}
        return
    need({"Xvfb": "xvfb"})
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield {"DISPLAY": f":{int(server.stdout.readline() if server.stdout else 0)}"}
        finally:
            server.terminate()


def self_check(program: Path) -> None:
    """As a new user with no Python on the path, whose language has decimal commas."""
    with awkward_folder() as home, display() as screen:
        settings = {"HOME": str(home), "PATH": str(home), "LC_ALL": "de_DE.UTF-8", **screen}
        run(program, "--self-check", env=settings, cwd=home)
