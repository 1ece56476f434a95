"""The Models page: the editor, the results and the list, all in view together."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QWidget

from crgui.gui.document import Document
from crgui.gui.fitting import Fitting
from crgui.gui.models.editor.editor import Editor
from crgui.gui.models.example_guide import ExampleGuide
from crgui.gui.models.results.model_list import ModelList
from crgui.gui.models.results.result_tabs import ResultTabs
from crgui.gui.widgets.parts import column


class ModelsPage(QWidget):
    def __init__(self, document: Document, fitting: Fitting) -> None:
        super().__init__()
        self.editor = Editor(document, fitting)
        self.results = ResultTabs(document, fitting)
        self.models = ModelList(document, fitting)
        top = QSplitter(childrenCollapsible=False, handleWidth=8)
        top.addWidget(self.editor)
        top.addWidget(self.results)
        top.setSizes([730, 550])
        whole = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=6)
        whole.addWidget(top)
        whole.addWidget(self.models)
        whole.setSizes([520, 175])
        self.guide = ExampleGuide(document)
        layout = column(self.guide, whole, margin=6)
        layout.setStretch(1, 1)
        self.setLayout(layout)

    @property
    def is_on_results(self) -> bool:
        """Whether the keyboard is in the results or the list."""
        focus = self.focusWidget()
        return bool(focus and (self.results.isAncestorOf(focus) or self.models.isAncestorOf(focus)))
