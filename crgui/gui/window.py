"""The main window: its pages, its menus, and the ways of opening a study."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import (
    QAction,
    QActionGroup,
    QCloseEvent,
    QDragEnterEvent,
    QDropEvent,
    QKeySequence,
)
from PySide6.QtWidgets import (
    QApplication,
    QFileDialog,
    QMainWindow,
    QMessageBox,
    QStackedWidget,
    QToolBar,
    QWidget,
)

from crgui import __version__
from crgui.gui import theme
from crgui.gui.averages_page import AveragesPage
from crgui.gui.checking.checks import Checks
from crgui.gui.checking.page import CheckPage
from crgui.gui.data.page import DataPage
from crgui.gui.document import Document
from crgui.gui.fitting import Fitting
from crgui.gui.importing.page import ImportPage
from crgui.gui.models_page import ModelsPage
from crgui.gui.status_bar import StatusBar
from crgui.gui.welcome import WelcomePage
from crgui.gui.widgets.asking import ask_where_to_save
from crgui.gui.widgets.parts import action
from crgui.output.study_files import save_inp, save_rmark
from crgui.progress import Progress
from crgui.readers.examples import Example
from crgui.study.study import Study

_Keys = QKeySequence.StandardKey
_FILES = "Captures (*.inp *.rel *.csv *.tsv *.txt *.dat *.xlsx *.xlsm *.xls *.ods);;All files (*)"


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self.document = document = Document(self)
        self.fitting = Fitting(document)
        self.checks = Checks(document)
        self._source: Path | None = None
        self.open_action = action(self, "&Open…", self._ask_for_file, _Keys.Open)
        self.paste_action = action(self, "&Paste as a new study", self._paste, "Ctrl+Shift+V")
        self.new_action = action(
            self, "&New study, to type in", partial(self._open_text, ""), _Keys.New
        )
        self.welcome = WelcomePage(self.open_action, self.paste_action, self.new_action)
        self.welcome.addAction(action(self, "Paste", self._paste, _Keys.Paste))
        self.importer = ImportPage(document)
        self.data = DataPage(document)
        self.models = ModelsPage(document, self.fitting)
        self.check = CheckPage(document, self.fitting, self.checks)
        self.averages = AveragesPage(document, self.fitting)
        self.pages = QStackedWidget()
        self.setCentralWidget(self.pages)
        self.status = StatusBar(document, self.fitting, self.checks)
        self.setStatusBar(self.status)
        self._make_navigation()
        self._make_menus()
        self.welcome.example_chosen.connect(self._open_example)
        self.importer.closed.connect(
            lambda _: self.go_to(self.data if document.analysis.study else self.welcome)
        )
        self.data.finished.connect(partial(self.go_to, self.check))
        self.check.finished.connect(partial(self.go_to, self.models))
        self.status.verdict.clicked.connect(lambda: self.go_to(self.check))
        document.study_changed.connect(self._follow_study)
        document.problem.connect(partial(self._tell, QMessageBox.Icon.Warning))
        self._follow_study()
        self.resize(QSize(1366, 740).boundedTo(self.screen().availableSize()))

    def go_to(self, page: QWidget) -> None:
        self.pages.setCurrentWidget(page)
        self.steps.get(page, self.steps[self.welcome]).setChecked(True)
        for own in self._for_models:
            own.setEnabled(page is self.models)
        self._import_again.setEnabled(self.importer.has_source)

    def open_path(self, path: Path) -> None:
        self._source = path
        self.go_to(self.importer)
        self.importer.open_file(path)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        data = event.mimeData()
        event.setAccepted(data.urls()[0].isLocalFile() if data.urls() else data.hasText())

    def dropEvent(self, event: QDropEvent) -> None:
        if urls := event.mimeData().urls():
            self.open_path(Path(urls[0].toLocalFile()))
        else:
            self._open_text(event.mimeData().text())

    def closeEvent(self, event: QCloseEvent) -> None:
        self.hide()
        self.document.tasks.close()
        event.accept()

    def _make_navigation(self) -> None:
        self.navigation = QToolBar("Pages", movable=False, iconSize=QSize(26, 26))
        self.navigation.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        self.navigation.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.addToolBar(Qt.ToolBarArea.LeftToolBarArea, self.navigation)
        group = QActionGroup(self)
        self.steps: dict[QWidget, QAction] = {}
        pages = (
            (self.welcome, "Start", "home-outline", "Open a file or an example."),
            (self.data, "Data", "table", "See the study, and name its groups and occasions."),
            (self.check, "Fit check", "stethoscope", "Test the assumptions, and set ĉ."),
            (self.models, "Models", "chart-line", "Build, fit and compare models."),
            (self.averages, "Averages", "scale-balance", "Average the estimates over the models."),
        )
        for number, (page, text, icon, hint) in enumerate(pages, 1):
            step = self.steps[page] = action(
                group, text, partial(self.go_to, page), f"Ctrl+{number}", hint, False
            )
            step.setIcon(theme.icon(icon))
            step.setIconVisibleInMenu(False)
            self.navigation.addAction(step)
            self.navigation.widgetForAction(step).setMinimumWidth(62)
            self.pages.addWidget(page)
        self.pages.addWidget(self.importer)

    def _make_menus(self) -> None:
        editor, models, stack = self.models.editor, self.models.models, self.document.undo_stack
        undo, redo = stack.createUndoAction(self, "&Undo"), stack.createRedoAction(self, "&Redo")
        undo.setShortcuts(_Keys.Undo)
        redo.setShortcuts(
            list(dict.fromkeys([*QKeySequence.keyBindings(_Keys.Redo), QKeySequence("Ctrl+Y")]))
        )
        self._import_again = action(
            self, "Back to the &import choices", partial(self.go_to, self.importer)
        )
        self.exports = [
            action(
                self,
                "Export for &MARK (.inp)…",
                partial(self._export, save_inp, {"inp": "MARK input"}),
            ),
            action(
                self,
                "Export for &RMark (.txt)…",
                partial(self._export, save_rmark, {"txt": "RMark table"}),
            ),
        ]
        themes = QActionGroup(self)
        for name in theme.THEMES:
            action(
                themes,
                f"{name} colours",
                partial(theme.choose, name),
                checked=name == theme.chosen(),
            )
        views = [editor.heat, editor.compact, *editor.zooms]
        cells = editor.cell_actions()
        self._for_models = [
            editor.add,
            models.fit_set,
            models.standard,
            editor.design,
            *views,
            *(own for own in cells if own not in editor.copies[:2]),
        ]
        about = f"Recapture {__version__}\nCapture-recapture analysis. Free software under the MIT licence."
        menus: dict[str, list[list[QAction]]] = {
            "&File": [
                [self.open_action, self.paste_action, self.new_action, self._import_again],
                self.exports,
                [action(self, "&Quit", self.close, _Keys.Quit)],
            ],
            "&Edit": [[undo, redo], cells],
            "&Model": [
                [editor.add, models.fit_set, models.standard, self.status.cancel_action],
                models.view.menu_actions,
                [editor.design, editor.previews],
            ],
            "&View": [list(self.steps.values()), views, themes.actions()],
            "&Help": [
                [
                    action(
                        self,
                        "&About Recapture",
                        partial(self._tell, QMessageBox.Icon.Information, about),
                    )
                ]
            ],
        }
        self.menus = {}
        for title, sections in menus.items():
            menu = self.menus[title.lstrip("&")] = self.menuBar().addMenu(title)
            for section in sections:
                menu.addSeparator()
                menu.addActions(section)

    def _follow_study(self) -> None:
        study = self.document.analysis.study
        self.setWindowTitle(
            f"{study.name.replace('[*]', '')} – Recapture" if study else "Recapture"
        )
        for page in (self.data, self.check, self.models, self.averages):
            self.steps[page].setEnabled(bool(study))
        for export in self.exports:
            export.setEnabled(bool(study and study.histories))
        if not study:
            self.go_to(self.welcome)

    def _ask_for_file(self) -> None:
        folder = str(self._source.parent) if self._source else ""
        if chosen := QFileDialog.getOpenFileName(self, "Open a study", folder, _FILES)[0]:
            self.open_path(Path(chosen))

    def _paste(self) -> None:
        self._open_text(QApplication.clipboard().text())

    def _open_text(self, text: str) -> None:
        self.go_to(self.importer)
        self.importer.open_text(text)

    def _open_example(self, example: Example) -> None:
        def opened(study: Study) -> None:
            self.document.open_study(study, example.family)
            self.go_to(self.models)
            self.document.message.emit(example.about)

        self.document.tasks.start("import", example.load, opened, self.document.problem.emit)

    def _export(self, save: Callable[[Study, Path, Progress], None], kinds: dict[str, str]) -> None:
        document = self.document
        path = ask_where_to_save(self, f"{Path(document.study.name).stem} export", kinds)
        if (
            path
            and self._source
            and path.exists()
            and self._source.exists()
            and path.samefile(self._source)
        ):
            document.problem.emit(
                "That is the file that the study came from, which is never changed. Choose another name."
            )
        elif path:
            saved = partial(document.message.emit, f"Saved {path.name}.")
            document.tasks.start(
                path, partial(save, document.study, path), lambda _: saved(), document.problem.emit
            )

    def _tell(self, icon: QMessageBox.Icon, text: str) -> None:
        box = QMessageBox(icon, "Recapture", text, parent=self)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()
