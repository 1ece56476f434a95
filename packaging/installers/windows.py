"""The Windows installer, and its trial: install, upgrade, run and uninstall."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from installers.steps import (
    BUILD,
    DIST,
    PACKAGING,
    VERSION,
    awkward_folder,
    expect,
    fresh,
    frozen,
    need,
    run,
)

_LISTING = r"HKCU\Software\Microsoft\Windows\CurrentVersion\Uninstall\Recapture"
_OPENING = r"HKCU\Software\Classes\Recapture.Project\shell\open\command"


class Windows:
    """The system that the installer is tried on."""

    def __init__(self) -> None:
        self.env = {**os.environ, "PATH": os.path.expandvars(r"%SystemRoot%\System32")}
        self.start_menu = Path(os.path.expandvars(r"%APPDATA%\Microsoft\Windows\Start Menu"))

    def run(self, *command: str | Path) -> None:
        run(*command, env=self.env)

    def install(self, installer: Path, folder: Path | None) -> None:
        # NSIS wants the folder last and unquoted, even with spaces in it.
        subprocess.run(f'"{installer}" /S' + (f" /D={folder}" if folder else ""), check=True)

    def has_key(self, key: str) -> bool:
        return not subprocess.run(
            ["reg", "query", key], capture_output=True, check=False
        ).returncode


def build() -> list[Path]:
    os.environ["PATH"] += os.pathsep + os.path.expandvars(r"%ProgramFiles(x86)%\NSIS")
    need({"makensis": "NSIS 3"})
    if Windows().has_key(_LISTING):
        sys.exit(
            "The trial would replace the Recapture that is installed here. Uninstall it first."
        )
    work = fresh(BUILD / "windows")
    program = frozen(work) / "Recapture"
    _sign(*program.glob("*.exe"))
    installer = packed(work, DIST / f"Recapture-{VERSION}-windows-setup.exe")
    _sign(installer)
    try_out(installer, Windows())
    return [installer]


def packed(work: Path, installer: Path) -> Path:
    icon = work / "analysis/recapture/icon.ico"
    names = {
        "VERSION": VERSION,
        "PROGRAM": work / "frozen/Recapture",
        "ICON": icon,
        "OUT": installer,
    }
    defined = (f"-D{name}={value}" for name, value in names.items())
    run(shutil.which("makensis") or "", "-V2", *defined, PACKAGING / "windows/installer.nsi")
    return installer


def try_out(installer: Path, system: Windows) -> None:
    def is_registered() -> list[bool]:
        keys = (_LISTING, _OPENING, r"HKCU\Software\Classes\.crproj")
        return [*map(system.has_key, keys), any(system.start_menu.rglob("Recapture.lnk"))]

    with awkward_folder() as folder:
        system.install(installer, folder)
        expect(all(is_registered()), "the Start menu entry, file type or listing is missing")
        project, outdated = folder / "mine.crproj", folder / "_internal/outdated.dll"
        project.write_text("the user's")
        outdated.write_text("an older version's")
        system.install(installer, None)
        expect(not outdated.exists(), "an upgrade kept a file of the older version")
        system.run(folder / "crgui.exe", "--self-check")
        system.run(folder / "Recapture.exe", "--self-check")
        system.run(folder / "Uninstall Recapture.exe", "/S")
        expect(_soon(lambda: not any(is_registered())), "uninstalling left Recapture registered")
        expect(list(folder.iterdir()) == [project], "uninstalling did not leave just the project")


def _soon(is_so: Callable[[], bool]) -> bool:
    """The uninstaller returns at once, and goes on in a copy of itself."""
    for _ in range(60):
        if is_so():
            return True
        time.sleep(1)
    return False


def _sign(*files: Path) -> None:
    if not (certificate := os.environ.get("WINDOWS_CERTIFICATE")):
        return
    kits = Path(os.path.expandvars(r"%ProgramFiles(x86)%\Windows Kits\10\bin"))
    tool = max(kits.glob("*/x64/signtool.exe"))
    stamp = os.environ.get("WINDOWS_TIMESTAMP_URL")
    options = ["/f", certificate, "/p", os.environ.get("WINDOWS_CERTIFICATE_PASSWORD", "")]
    run(
        tool,
        "sign",
        "/fd",
        "sha256",
        *options,
        *(("/tr", stamp, "/td", "sha256") if stamp else ()),
        *files,
    )
