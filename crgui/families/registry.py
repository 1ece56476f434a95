"""The families by name. A new one is added here and nowhere else."""

from crgui.errors import InputError, quoted
from crgui.families.cjs.family import CormackJollySeber
from crgui.families.huggins.family import Huggins
from crgui.families.loglinear.family import Loglinear
from crgui.families.protocol import Family
from crgui.model.model import Model, Pattern, Submodel
from crgui.model.vocabulary import Vocabulary
from crgui.study.study import Study

FAMILIES: dict[str, Family] = {
    family.name: family for family in (CormackJollySeber(), Huggins(), Loglinear())
}
DEFAULT_FAMILY = next(iter(FAMILIES))


def family_named(name: str) -> Family:
    if name not in FAMILIES:
        raise InputError(f"There is no family {quoted(name)}. Choose from: {', '.join(FAMILIES)}.")
    return FAMILIES[name]


def vocabulary(family: str, study: Study, patterns: tuple[Pattern, ...] = ()) -> Vocabulary:
    known = FAMILIES[family]
    return Vocabulary(family, known.parameters, known.builtins, study, patterns)


def constant_model(family: str) -> Model:
    return Model(family, tuple(Submodel(p.name) for p in FAMILIES[family].parameters))
