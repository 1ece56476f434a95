"""Follows the tutorial by clicks, checks what it promises, and takes its screenshots.

QT_QPA_PLATFORM=offscreen uv run pytest docs/make_pictures.py
"""

from pathlib import Path

from tests.gui.conftest import themed, user  # noqa: F401
from tests.gui.tutorial import follow_the_tutorial

PICTURES = Path(__file__).with_name("pictures")


def test_take_the_pictures(user) -> None:  # noqa: F811, ANN001
    def take(name: str) -> None:
        user.qtbot.wait(300)
        user.wait()
        user.workspace.status.clearMessage()
        assert user.window.grab().save(str(PICTURES / f"{name}.png"))

    PICTURES.mkdir(exist_ok=True)
    follow_the_tutorial(user, take)
