"""Starting the window."""

import signal
import sys
from pathlib import Path

from crgui.gui.system import obstacle


def launch(path: Path | None) -> int:
    if reason := obstacle():
        print(f"crgui: {reason}", file=sys.stderr)
        return 2
    try:
        from PySide6.QtCore import QStandardPaths
        from PySide6.QtWidgets import QApplication
    except ImportError as error:
        print(f"crgui: Qt could not be loaded: {error}. Install what it names.", file=sys.stderr)
        return 2
    from threadpoolctl import threadpool_limits

    from crgui.gui import theme
    from crgui.gui.mishaps import Mishaps
    from crgui.gui.window import MainWindow

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Workers hold the interpreter between NumPy calls; the window must not wait long for its turn.
    sys.setswitchinterval(0.0005)
    application = QApplication(sys.argv[:1])
    theme.set_up(application)
    home = Path(
        QStandardPaths.writableLocation(QStandardPaths.StandardLocation.AppLocalDataLocation)
    )
    window = MainWindow(home)
    Mishaps(window, home, window.keeper.autosave)
    window.show()
    if path:
        window.files.open_path(path)
    with threadpool_limits(1):
        return application.exec()
