"""What the subcommands do. Each returns the text to print."""

import json
import sys
from argparse import Namespace

from threadpoolctl import threadpool_limits

from crgui.errors import InputError, quoted
from crgui.estimation.fit import Fit, fit_model, with_profiles
from crgui.families.registry import DEFAULT_FAMILY, family_named, vocabulary
from crgui.inference.goodness.advice import advise
from crgui.inference.goodness.bootstrap import bootstrap
from crgui.inference.goodness.components import goodness_of_fit
from crgui.inference.goodness.residuals import residuals
from crgui.inference.nesting import reconciled
from crgui.inference.ranking import Candidate, rank
from crgui.model.model import Variable
from crgui.model.notation import parse_model
from crgui.model.offers import ticked
from crgui.output.check_tables import bootstrap_sentence, fit_test_sentences, summary_table
from crgui.output.records import bootstrap_record, fit_record, goodness_record, known, study_record
from crgui.output.result_tables import coefficient_table, estimate_table, fit_caption, model_table
from crgui.output.study_tables import count_table
from crgui.readers.loading import Options, load_study
from crgui.study.study import Study

_UNCONSTRAINED = Variable("unconstrained", True)


def run(arguments: Namespace) -> str:
    study = _load(arguments)
    # The matrices are small, and BLAS threads only get in each other's way on them.
    with threadpool_limits(1):
        return {"summary": _summary, "fit": _fit, "gof": _gof}[arguments.command](study, arguments)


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
    family = family_named(arguments.family)
    if arguments.unconstrained and _UNCONSTRAINED.name not in family.builtins:
        raise InputError(
            "--unconstrained is for loglinear models. To let survival exceed 1, write link=identity "
            "or link=log in the model."
        )
    fits = [
        _fitted(study, family.name, text, arguments.c_hat, arguments.unconstrained)
        for text in arguments.model
    ]
    fits = [with_profiles(fit, None) if arguments.profile else fit for fit in reconciled(fits)]
    candidates = [
        Candidate(text.strip(), fit) for text, fit in zip(arguments.model, fits, strict=True)
    ]
    if arguments.json:
        return _json({"models": [fit_record(candidate) for candidate in candidates]})
    grids = [model_table(rank(candidates, criterion=family.criterion), family.criterion)]
    for candidate in candidates:
        fit = candidate.fit
        grids += [
            estimate_table(candidate.name, fit.estimates, fit_caption(fit), fit.c_hat),
            coefficient_table(fit),
        ]
    findings = [f"{advice.headline}. {advice.text}" for advice in family.check(study)]
    return "\n\n".join([*(grid.plain() for grid in grids), *findings])


def _gof(study: Study, arguments: Namespace) -> str:
    if arguments.bootstrap is not None and not arguments.model:
        raise InputError("The bootstrap simulates from a model. Give one with -m.")
    goodness = goodness_of_fit(study)
    record = goodness_record(goodness)
    lines = [f"{advice.headline}. {advice.text}" for advice in advise(goodness)]
    if arguments.model:
        fit = _fitted(study, DEFAULT_FAMILY, arguments.model)
        tests = residuals(fit).tests
        record["model_tests"] = [
            {"name": t.name, "chi2": t.chi2, "df": known(t.effective_df), "p": known(t.p)}
            for t in tests
        ]
        lines += ["", arguments.model, *fit_test_sentences(tests)]
        if arguments.bootstrap is not None:
            found = bootstrap(fit, arguments.bootstrap, arguments.seed)
            record["bootstrap"] = bootstrap_record(found)
            lines.append(bootstrap_sentence(found))
    return (
        _json(record)
        if arguments.json
        else "\n".join([summary_table(goodness).plain(), "", *lines])
    )


def _fitted(
    study: Study, family: str, text: str, c_hat: float = 1.0, unconstrained: bool = False
) -> Fit:
    try:
        words = vocabulary(family, study)
        model = parse_model(text, words)
        if unconstrained:
            model = model.with_part(ticked(model.parts[0], _UNCONSTRAINED, True, words))
        return fit_model(study, model, c_hat=c_hat)
    except InputError as error:
        raise InputError(f"In the model {quoted(text, 80)}: {error}") from None


def _json(record: object) -> str:
    return json.dumps(record, indent=2, allow_nan=False)
