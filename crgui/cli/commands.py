"""What the subcommands do. Each returns the text to print."""

import json
import sys
from argparse import Namespace

from threadpoolctl import threadpool_limits

from crgui.errors import InputError, quoted
from crgui.estimation.fit import fit_model, with_profiles
from crgui.families.registry import family_named, vocabulary
from crgui.inference.nesting import reconciled
from crgui.inference.ranking import Candidate, rank
from crgui.model.notation import parse_model
from crgui.output.records import fit_record, study_record
from crgui.output.result_tables import coefficient_table, estimate_table, fit_caption, model_table
from crgui.output.study_tables import count_table
from crgui.readers.loading import Options, load_study
from crgui.study.study import Study


def run(arguments: Namespace) -> str:
    study = _load(arguments)
    # The matrices are small, and BLAS threads only get in each other's way on them.
    with threadpool_limits(1):
        return {"summary": _summary, "fit": _fit}[arguments.command](study, arguments)


def _load(arguments: Namespace) -> Study:
    options = Options(
        groups=dict(arguments.groups),
        covariates=arguments.covariates,
        intervals=arguments.intervals,
        occasion_covariates=dict(arguments.occasion_covariate),
        labels=arguments.labels,
        time_unit=arguments.time_unit,
        age_at_marking=arguments.age_at_marking,
        animal=arguments.animal,
        occasion=arguments.occasion,
        date=arguments.date,
        period=arguments.period,
        roles=dict(arguments.role),
        choices=dict(arguments.choose),
        sheet=arguments.sheet,
        encoding=arguments.encoding,
    )
    study = load_study(arguments.file, options)
    for note in study.notes:
        print(f"Note: {note}", file=sys.stderr)
    return study


def _summary(study: Study, arguments: Namespace) -> str:
    if arguments.json:
        return _json(study_record(study))
    return f"{study.name}: {study.overview()}.\n\n{count_table(study).plain()}"


def _fit(study: Study, arguments: Namespace) -> str:
    words = vocabulary(family_named(arguments.family).name, study)
    fits = []
    for text in arguments.model:
        try:
            fits.append(fit_model(study, parse_model(text, words), c_hat=arguments.c_hat))
        except InputError as error:
            raise InputError(f"In the model {quoted(text, 80)}: {error}") from None
    fits = [with_profiles(fit, None) if arguments.profile else fit for fit in reconciled(fits)]
    candidates = [
        Candidate(text.strip(), fit) for text, fit in zip(arguments.model, fits, strict=True)
    ]
    if arguments.json:
        return _json({"models": [fit_record(candidate) for candidate in candidates]})
    grids = [model_table(rank(candidates))]
    for candidate in candidates:
        fit = candidate.fit
        grids += [
            estimate_table(candidate.name, fit.estimates, fit_caption(fit)),
            coefficient_table(fit),
        ]
    return "\n\n".join(grid.plain() for grid in grids)


def _json(record: object) -> str:
    return json.dumps(record, indent=2, allow_nan=False)
