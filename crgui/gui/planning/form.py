"""The boxes in which a scenario is set."""

from typing import Any

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QWidget

from crgui.gui.widgets.number_box import NumberBox
from crgui.gui.widgets.parts import described, label
from crgui.planning.scenario import Scenario, Setting


class ScenarioForm(QWidget):
    """It keeps a box for each setting that it has met, so the focus stays put as rows come and go."""

    edited = Signal(str, object)

    def __init__(self, scenario: Scenario) -> None:
        super().__init__()
        self.boxes: dict[str, QWidget] = {}
        self._sections: set[str] = set()
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setVerticalSpacing(4)
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.show_scenario(scenario)

    def show_scenario(self, scenario: Scenario) -> None:
        settings, before = scenario.settings(), None
        for setting in settings:
            if setting.name not in self.boxes:
                self._add(setting, before)
            box, value = self.boxes[setting.name], getattr(scenario, setting.name)
            described(box, setting.title or setting.section, setting.tip)
            with QSignalBlocker(box):
                if isinstance(box, QComboBox):
                    box.setCurrentText(value)
                elif isinstance(box, QCheckBox):
                    box.setChecked(value)
                elif isinstance(box, NumberBox):
                    self._form.labelForField(box).setProperty("text", setting.title)
                    if box.value() != value:
                        box.setValue(value)
            if before:
                QWidget.setTabOrder(before, box)
            before = box
        for name, box in self.boxes.items():
            self._form.setRowVisible(box, any(setting.name == name for setting in settings))

    def _add(self, setting: Setting, before: QWidget | None) -> None:
        place = self._form.rowCount()
        if setting.section not in self._sections:
            self._sections.add(setting.section)
            heading = label(setting.section, bold=True)
            heading.setContentsMargins(0, 6, 0, 0)
            self._form.addRow(heading)
            place += 1
        elif before:
            place = self._form.getWidgetPosition(before)[0] + 1  # type: ignore[index]

        def tell(value: Any) -> None:
            self.edited.emit(setting.name, value)

        box: QWidget
        if setting.choices:
            box = choice = QComboBox()
            choice.addItems(setting.choices)
            choice.textActivated.connect(tell)
            self._form.insertRow(place, box)
        elif (setting.least, setting.most, setting.digits) == (0, 1, 0):
            box = flag = QCheckBox(setting.title)
            flag.toggled.connect(tell)
            self._form.insertRow(place, box)
        else:
            box = number = NumberBox(setting.digits)
            number.setRange(setting.least, setting.most)
            number.setSingleStep(setting.step)
            number.setSuffix(setting.suffix)
            number.setSpecialValueText(setting.at_least)
            number.valueChanged.connect(tell)
            self._form.insertRow(place, label(setting.title), box)
        self.boxes[setting.name] = box
