"""The macOS disk image. PyInstaller signs the application, if MACOS_IDENTITY names a certificate."""

import os
import platform
from pathlib import Path

from installers.steps import BUILD, DIST, VERSION, awkward_folder, fresh, frozen, run, self_check


def build() -> list[Path]:
    work = fresh(BUILD / "macos")
    contents = work / "image"
    run("ditto", frozen(work) / "Recapture.app", contents / "Recapture.app")
    (contents / "Applications").symlink_to("/Applications")
    image = DIST / f"Recapture-{VERSION}-macos-{platform.machine()}.dmg"
    run(
        "hdiutil",
        "create",
        "-ov",
        "-volname",
        "Recapture",
        "-format",
        "ULMO",
        "-srcfolder",
        contents,
        image,
    )
    _notarise(image)
    with awkward_folder() as folder:
        run("hdiutil", "attach", "-nobrowse", "-readonly", "-mountpoint", work / "mounted", image)
        try:
            run("ditto", work / "mounted/Recapture.app", folder / "Recapture.app")
        finally:
            run("hdiutil", "detach", "-force", work / "mounted")
        run("codesign", "--verify", "--deep", "--strict", folder / "Recapture.app")
        self_check(folder / "Recapture.app/Contents/MacOS/crgui")
    return [image]


def _notarise(image: Path) -> None:
    if not (identity := os.environ.get("MACOS_IDENTITY")):
        return
    run("codesign", "--sign", identity, "--timestamp", image)
    if account := os.environ.get("APPLE_ID"):
        login = (
            "--team-id",
            os.environ["APPLE_TEAM_ID"],
            "--password",
            os.environ["APPLE_PASSWORD"],
        )
        run("xcrun", "notarytool", "submit", image, "--wait", "--apple-id", account, *login)
        run("xcrun", "stapler", "staple", image)
