"""The program's icon in each system's format."""

from pathlib import Path

from PIL import Image
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

_SIDE = 1024


def write_icons(drawing: Path, folder: Path) -> None:
    """As icon.png, icon.ico and icon.icns."""
    canvas = QImage(_SIDE, _SIDE, QImage.Format.Format_RGBA8888)
    canvas.fill(0)
    with QPainter(canvas) as painter:
        QSvgRenderer(str(drawing)).render(painter)
    image = Image.frombytes("RGBA", (_SIDE, _SIDE), bytes(canvas.constBits()))
    image.resize((256, 256), Image.Resampling.LANCZOS).save(folder / "icon.png")
    image.save(folder / "icon.ico")
    image.save(folder / "icon.icns")
