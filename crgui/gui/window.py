"""The main window: its pages and its menus."""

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
from crgui.gui.files import Files
from crgui.gui.fitting import Fitting
from crgui.gui.importing.page import ImportPage
from crgui.gui.keeping.keeper import Keeper
from crgui.gui.keeping.recent import recent_projects
from crgui.gui.keeping.recovery import Leftover
from crgui.gui.manual import Manual
from crgui.gui.models_page import ModelsPage
from crgui.gui.report_page import ReportPage
from crgui.gui.status_bar import StatusBar
from crgui.gui.welcome import WelcomePage
from crgui.gui.widgets.asking import ask_choice
from crgui.gui.widgets.parts import action
from crgui.readers.examples import Example

_Keys = QKeySequence.StandardKey


class MainWindow(QMainWindow):
    def __init__(self, home: Path) -> None:
        """`home` is the program's own folder, for copies of unsaved work."""
        super().__init__()
        self.setAcceptDrops(True)
        self.document = document = Document(self)
        self.fitting = Fitting(document)
        self.checks = Checks(document)
        self.keeper = keeper = Keeper(self, document, self.fitting, self.checks, home)
        self.importer = ImportPage(document)
        self.files = files = Files(self, document, keeper, self.importer)
        self.welcome = WelcomePage(files.open, files.paste, files.new)
        self.welcome.addAction(action(self, "Paste", files.paste.trigger, _Keys.Paste))
        self.manual: Manual | None = None
        self._may_close = False
        self.report = ReportPage(document, self.fitting, keeper.project)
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
        self.welcome.example_chosen.connect(files.open_example)
        self.welcome.project_chosen.connect(files.open_path)
        self.welcome.recovery_chosen.connect(
            lambda one: keeper.guard(partial(keeper.open, one.path, one))
        )
        self.welcome.discard_chosen.connect(self._discard)
        files.importing.connect(partial(self.go_to, self.importer))
        files.example_opened.connect(self._show_example)
        keeper.opened.connect(self._show_project)
        keeper.changed.connect(self._show_title)
        keeper.settling.connect(self.report.settle)
        self.importer.closed.connect(
            lambda: self.go_to(self.data if document.analysis.study else self.welcome)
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
        self.files.enable()
        if page is self.welcome:
            self.welcome.show_kept(recent_projects(), self.keeper.recovery.leftovers())

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        data = event.mimeData()
        event.setAccepted(data.urls()[0].isLocalFile() if data.urls() else data.hasText())

    def dropEvent(self, event: QDropEvent) -> None:
        if urls := event.mimeData().urls():
            self.files.open_path(Path(urls[0].toLocalFile()))
        else:
            self.files.open_text(event.mimeData().text())

    def closeEvent(self, event: QCloseEvent) -> None:
        self.keeper.settling.emit()
        if self.keeper.is_modified and not self._may_close:
            event.ignore()
            self.keeper.guard(self._close_for_good)
            return
        self.hide()
        self.document.tasks.close()
        self.keeper.close()
        if self.manual:
            self.manual.close()
        event.accept()

    def _close_for_good(self) -> None:
        self._may_close = True
        self.close()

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
            (self.report, "Report", "file-document-outline", "Write it all out, to publish."),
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
        files = self.files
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
                [files.open, files.recent.menuAction(), files.paste, files.new],
                [files.save, files.save_as],
                [files.update, files.import_again],
                files.exports,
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
                    action(self, "&Help for this page", self._help, "F1"),
                    action(self, "&Tutorial", partial(self._help, "tutorial")),
                    action(self, "Coming from &MARK", partial(self._help, "from-mark")),
                ],
                [
                    action(
                        self,
                        "&About Recapture",
                        partial(self._tell, QMessageBox.Icon.Information, about),
                    )
                ],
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
        for page in (self.data, self.check, self.models, self.averages, self.report):
            self.steps[page].setEnabled(bool(study))
        self.files.enable()
        self._show_title()
        if not study:
            self.go_to(self.welcome)

    def _show_title(self) -> None:
        study, name = self.document.analysis.study, self.keeper.name
        self.setWindowTitle(
            f"{name.replace('[*]', '')}[*] – Recapture" if study else "Recapture[*]"
        )
        self.setWindowModified(self.keeper.is_modified)

    def _show_example(self, example: Example) -> None:
        self.go_to(self.models)
        self.models.guide.show_example(example)

    def _show_project(self) -> None:
        self.go_to(self.models if self.document.analysis.listed else self.data)
        self.status.clearMessage()

    def _discard(self, leftover: Leftover) -> None:
        def discard() -> None:
            self.keeper.discard(leftover)
            self.go_to(self.welcome)

        ask_choice(
            self,
            f"Throw away the unsaved work on {leftover.name}? This cannot be undone.",
            {"Throw it away": discard},
        )

    def _help(self, page: str = "") -> None:
        here = self.pages.currentWidget() or self.welcome
        pages: dict[QWidget, str] = {
            self.welcome: "tutorial",
            self.importer: "data#the-import-panel",
            self.data: "data#the-data-page",
            self.check: "fit-check",
            self.models: "results" if self.models.is_on_results else "models",
            self.averages: "results#averages",
            self.report: "projects#reports",
        }
        if here in (self.check, self.models) and not self.document.family.tests_releases:
            pages[here] = "abundance"
        self.manual = self.manual or Manual(self)
        self.manual.show_page(page or pages[here])

    def _tell(self, icon: QMessageBox.Icon, text: str) -> None:
        box = QMessageBox(icon, "Recapture", text, parent=self)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()
