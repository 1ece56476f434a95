"""The Report page: the user's notes, a preview, and the ways of writing it all out."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QCheckBox, QPlainTextEdit, QSplitter, QTextBrowser, QWidget

from crgui.gui.document import Document
from crgui.gui.fitting import Fitting
from crgui.gui.widgets.asking import ask_where_to_save
from crgui.gui.widgets.parts import button, column, described, holding, label, row
from crgui.progress import Progress
from crgui.project.project import Project
from crgui.report.content import contents
from crgui.report.page import web_page
from crgui.report.writing import KINDS, write_report

_HINTS = {
    "docx": "The whole report, to edit.",
    "html": "The whole report, in one file that any browser opens.",
    "xlsx": "Every table, for every model, to full precision.",
    "zip": "The same tables, as a zip of CSV files.",
    "py": "Repeats the fits. Its data are saved beside it.",
}


class ReportPage(QWidget):
    def __init__(
        self, document: Document, fitting: Fitting, project: Callable[[], Project]
    ) -> None:
        super().__init__()
        self._document, self._fitting, self._project = document, fitting, project
        self._shown: object = None
        self.notes = described(
            QPlainTextEdit(
                placeholderText="Where, when and why. These open the report, and are saved with the project."
            ),
            "Notes",
        )
        self.notes.setTabChangesFocus(True)
        self._typing = QTimer(self, singleShot=True, interval=900)
        self._typing.timeout.connect(self.settle)
        self.notes.textChanged.connect(self._typing.start)
        self.every_model = described(
            QCheckBox("Estimates of every model"), hint="Otherwise, of the best three."
        )
        self.every_model.toggled.connect(lambda _: self._refresh())
        self.buttons = {
            kind: button(f"{title}…", partial(self._write, kind), _HINTS[kind])
            for kind, title in KINDS.items()
        }
        self.buttons["docx"].setDefault(True)
        self.news = label(quiet=True, wrap=True)
        self.cancel = button("Cancel", self._cancel)
        self.cancel.hide()
        self.preview = described(QTextBrowser(openLinks=False), "Report preview")
        self.preview.setStyleSheet("QTextBrowser { background: white; color: black; }")
        side = column(
            label("Your notes", bold=True),
            self.notes,
            self.every_model,
            label("Save as", bold=True),
            *self.buttons.values(),
            row(self.news, self.cancel),
        )
        splitter = QSplitter(childrenCollapsible=False, handleWidth=10)
        splitter.addWidget(holding(side))
        splitter.addWidget(self.preview)
        splitter.setSizes([290, 990])
        layout = column(label("Report", bold=True, grow=1.25), splitter, margin=8)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        document.began.connect(lambda _: self._typing.stop())
        document.list_changed.connect(self._refresh)
        fitting.outcomes_changed.connect(self._refresh)

    def settle(self) -> None:
        """Hands in the notes."""
        if self._typing.isActive() or self.sender() is self._typing:
            self._typing.stop()
            self._document.change(
                "edit the notes", replace(self._document.analysis, notes=self.notes.toPlainText())
            )

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        self.settle()
        self._document.tasks.cancel("report preview")
        self._shown = None

    def _refresh(self) -> None:
        analysis, every_model = self._document.analysis, self.every_model.isChecked()
        if not self._typing.isActive() and analysis.notes != self.notes.toPlainText():
            self.notes.setPlainText(analysis.notes)
            self._typing.stop()
        state = (analysis, self._fitting.fits, every_model, bool(self._fitting.under_way))
        if (
            not (self.isVisible() and analysis.study)
            or state == self._shown
            or self._typing.isActive()
        ):
            return
        self._shown = state
        self._document.tasks.cancel("report preview")
        self.preview.setPlainText(
            "Waiting for the fits…" if self._fitting.under_way else "Writing…"
        )
        if not self._fitting.under_way:
            project = self._project()

            def work(progress: Progress) -> str:
                return web_page(contents(project, progress, every_model), progress, 96)

            self._document.tasks.start(
                "report preview", work, self.preview.setHtml, self.preview.setPlainText
            )

    def _write(self, kind: str) -> None:
        name = f"{Path(self._document.study.name).stem} report"
        if path := ask_where_to_save(self, name, {kind: KINDS[kind]}):
            work = partial(
                write_report, self._project(), path, every_model=self.every_model.isChecked()
            )

            def failed(reason: str) -> None:
                self._tell("")
                self._document.problem.emit(reason)

            self._document.tasks.start(
                "report", work, lambda _: self._tell(f"Saved {path.name}."), failed
            )
            self._tell(f"Writing {path.name}…")

    def _cancel(self) -> None:
        self._document.tasks.cancel("report")
        self._tell("Cancelled.")

    def _tell(self, news: str) -> None:
        busy = self._document.tasks.is_running("report")
        self.news.setText(news)
        self.cancel.setVisible(busy)
        for own in self.buttons.values():
            own.setEnabled(not busy)
