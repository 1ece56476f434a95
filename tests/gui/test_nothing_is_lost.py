from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from crgui.project.store import open_project
from tests.gui.user import CONTROL, rows_of


def test_typed_captures_are_not_thrown_away_unasked(user):
    user.click(user.window.welcome.new_button)
    user.keys("1011")
    user.window.close()
    user.reply("Cancel")
    user.menu("File", "New study, to type in")
    assert user.importer.text.toPlainText() == "1011\n"
    user.reply("Throw them away")
    assert not user.importer.text.toPlainText()


def test_save_takes_in_what_is_half_typed(user, tmp_path):
    user.open_example("Two sexes")
    user.go("Data")
    user.data.occasions.unit.setFocus()
    QTest.keyClicks(user.data.occasions.unit, "s")
    user.will_save_as(tmp_path / "a.crproj")
    user.press(Qt.Key.Key_S, CONTROL)
    assert open_project(tmp_path / "a.crproj").study.occasions.time_unit == "years"


def test_undo_brings_back_profiles_and_the_bootstrap_which_cancel_also_leaves(user):
    def profiled():
        return [e.profiled for fit in user.workspace.fitting.fits.values() for e in fit.estimates]

    user.open_example("Starlings")
    user.add("phi(.) p(.)")
    user.results.profile.trigger()
    user.go("Fit check")
    checks, tab = user.workspace.checks, user.workspace.check.bootstrap
    user.tab(user.workspace.check.tabs, "Bootstrap")
    user.click(tab.run)
    found = checks.bootstrap
    user.click(tab.run, wait=False)
    user.click(tab.cancel)
    assert found and checks.bootstrap is found
    user.go("Data")
    user.edit_cell(user.data.occasions.view, 0, 1, "2")
    assert not checks.bootstrap and profiled() == [False, False]
    user.press(Qt.Key.Key_Z, CONTROL)
    assert checks.bootstrap is found and profiled() == [True, True]


def test_a_comma_in_a_count_sets_off_thousands_and_factors_cannot_be_swapped(user):
    user.open_example("Deer mice")
    user.go("Data")
    user.keys("age, sex", user.data.groups.factors)
    assert "in order" in user.data.groups.problem.text()
    assert set(user.document.study.factors["sex"].levels) == {"female", "male"}
    view = user.data.tabs.histories.view
    user.edit_cell(view, 0, list(rows_of(view)[0]).index("Animals"), "2,000")
    assert user.document.study.animals == 2037


def test_the_preview_goes_on_when_adding_its_model_is_undone(user):
    user.open_example("Two sexes")
    user.click(next(iter(user.editor.panes["phi"].bar.chips.values())), wait=False)
    user.click(user.editor.add_button, wait=False)
    user.press(Qt.Key.Key_Z, CONTROL)
    assert not user.listed() and "AICc" in user.editor.preview.text()
