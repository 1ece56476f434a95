"""Follows the tutorial by clicks, checks what it promises, and takes its screenshots.

QT_QPA_PLATFORM=offscreen uv run pytest tests/gui/make_pictures.py
"""

from tests.building import ROOT
from tests.gui.tutorial import follow_the_tutorial

PICTURES = ROOT / "docs" / "pictures"


def test_take_the_pictures(user) -> None:
    def take(name: str) -> None:
        user.qtbot.wait(300)
        user.wait()
        user.workspace.status.clearMessage()
        assert user.window.grab().save(str(PICTURES / f"{name}.png"))

    PICTURES.mkdir(exist_ok=True)
    follow_the_tutorial(user, take)
