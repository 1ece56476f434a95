"""All that the user has decided, as one immutable value."""

from dataclasses import dataclass, replace

from crgui.families.registry import DEFAULT_FAMILY, FAMILIES, constant_model
from crgui.model.model import Model, Pattern, Renaming
from crgui.study.study import Study


@dataclass(frozen=True)
class Listed:
    """A model in the list. Without a `name` it is known by its formula."""

    key: int
    model: Model
    name: str = ""
    k_override: int | None = None


@dataclass(frozen=True)
class Analysis:
    """For the family of `draft`, the model in the editor. Those of other families are `shelved`."""

    study: Study | None = None
    draft: Model = constant_model(DEFAULT_FAMILY)  # noqa: RUF009 (it is immutable)
    patterns: tuple[Pattern, ...] = ()
    listed: tuple[Listed, ...] = ()
    reference: int | None = None
    c_hat: float = 1.0
    criterion: str = FAMILIES[DEFAULT_FAMILY].criterion
    shelved: tuple["Analysis", ...] = ()

    @classmethod
    def new(cls, study: Study | None, family: str) -> "Analysis":
        return cls(study, constant_model(family), criterion=FAMILIES[family].criterion)

    def asking(self, family: str) -> "Analysis":
        """With another family to the fore, as it was left."""
        shelf = {one.draft.family: one for one in self.shelved}
        shelf[self.draft.family] = replace(self, study=None, shelved=())
        chosen = shelf.pop(family, None) or Analysis.new(None, family)
        return replace(chosen, study=self.study, shelved=tuple(shelf.values()))

    def renamed(self, renaming: Renaming) -> "Analysis":
        return replace(
            self,
            draft=self.draft.renamed(renaming),
            patterns=tuple(pattern.renamed(renaming) for pattern in self.patterns),
            listed=tuple(replace(one, model=one.model.renamed(renaming)) for one in self.listed),
            shelved=tuple(one.renamed(renaming) for one in self.shelved),
        )
