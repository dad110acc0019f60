"""The paragraph of methods, with the study's own figures."""

from collections.abc import Iterator, Sequence

import numpy as np

from common.display import UnitSystem, format_duration, format_number, format_quantity
from common.text import Text, join, notation
from common.units import difference_of
from daq.equilibrium.settings import EquilibriumSettings, Tolerance
from daq.errors import counted
from daq.rig import Rig
from daq.rig.toml import parse_toml, validate
from exchange.report.chapters.apparatus import settings, stated_errors
from exchange.report.chapters.summary import software
from exchange.report.quantities import rough, stated, unit
from exchange.study.batches import Batch
from exchange.study.working import Selection, Study
from reduction.flags import listed
from reduction.presentation.presenter import Presenter


class _Symbols(str):
    """A sentence that holds symbols and formulas, and none of the user's prose."""


def methods(study: Study, units: UnitSystem) -> str:
    """Plain text, in which _ stands before a subscript. It is a draft for the author to check."""
    return " ".join(_sentences(study, units))


def typeset_methods(study: Study, units: UnitSystem) -> Text:
    sentences = (notation(each) if isinstance(each, _Symbols) else each for each in _sentences(study, units))
    return join(*(join(" ", each) for each in sentences))[1:]


def _sentences(study: Study, units: UnitSystem) -> list[str]:
    used = study.all.included()
    batches = [each for each in used.batches() if each.reducer]
    sentences = ["These points are simulated, and nothing was measured."] * study.simulated
    for name in dict.fromkeys(each.rig.name for each in batches if each.rig):
        sentences += _apparatus([each for each in batches if each.rig and each.rig.name == name], units)
    sentences += (sentence for batch in batches for sentence in _steadiness(batch, units))
    if windows := [row.entry.averaged for row in used.rows if row.entry.averaged]:
        spans = dict.fromkeys(map(format_duration, (min(windows), max(windows))))
        sentences.append(f"Each point is a mean over {' to '.join(spans)}.")
    if unsteady := sum(row.entry.steady is False for row in used.rows):
        sentences.append(f"Of the points, {unsteady} did not meet the criterion of steadiness.")
    if batches:
        measured = used.take([row.batch.reducer is not None for row in used.rows])
        sentences += (_Symbols(_equations(batch)) for batch in batches)
        sentences.append(
            f"The readings were reduced with {software()}, and uncertainties were propagated to first "
            "order (JCGM 100), with each stated error common to all the points that share its instrument, "
            "dimension or property. All intervals are at 95 %."
        )
        sentences += map(_Symbols, _ranges(study, measured, batches, units))
    if others := [each.about.title for each in used.batches() if not each.reducer]:
        sentences.append(f"Results were taken as they stand from {listed(others)}.")
    reasons = [row.entry.excluded for row in study.all.rows if row.entry.excluded is not None]
    if reasons:
        why = "; ".join(dict.fromkeys(reason.rstrip(".") for reason in reasons))
        sentences.append(
            f"Of {counted(len(study.all.rows), 'point')}, the study leaves out {len(reasons)} ({why})."
        )
    if study.fits:
        sentences.append(
            "Fits are by least squares on the logarithm of the result, with equal weights, and their "
            "intervals hold both the scatter and the stated errors."
        )
    sentences += (
        _Symbols(
            f"{fit.equation(used.points.names)} (in SI units) meets its {fit.points.count} points with a "
            f"mean deviation of {100 * np.abs(fit.deviations).mean():.2g} %."
        )
        for fit in study.fits.values()
    )
    return list(dict.fromkeys(filter(None, sentences)))


def _apparatus(batches: Sequence[Batch], units: UnitSystem) -> Iterator[str]:
    """Of the runs of one rig."""
    sizes: dict[str, dict[str, None]] = {}
    rigs = {each.rig.text: (each, each.rig, each.reducer) for each in batches if each.rig and each.reducer}
    for _, _, reducer in rigs.values():
        section = reducer.section
        values, errors = settings(section, units), section.errors()
        for key, dimension in section.uncertain.items():
            if dimension == "length" and key in section.model_fields_set and key in values:
                error = f" ({stated(*errors[key], dimension, units)})" if key in errors else ""
                sizes.setdefault(key.replace("_", " "), {})[values[key] + error] = None
    described = listed([f"{key} {' or '.join(found)}" for key, found in sizes.items()], 12)
    for batch, rig, reducer in rigs.values():
        kind = reducer.section.kind.replace("_", " ")
        yield f"The test section of “{rig.name}” was a {kind}{' with ' * bool(sizes)}{described}."
        yield f"The fluid was {reducer.fluid.noun}, with properties from {reducer.fluid.source}."
        yield f"The measurements were of {listed(list(_instruments(rig, batch, units)), 30)}."
        for each in rig.instruments.values():
            if each.shared_uncertainty:
                error = stated(each.shared_uncertainty, 0, "temperature", units)
                yield f"The temperatures read by the {each.name} also had {error} in common."


def _instruments(rig: Rig, batch: Batch, units: UnitSystem) -> Iterator[str]:
    assert batch.reducer
    fitted = {each.name: each.calibrated[2] for each in batch.reducer.sensors if each.calibrated}
    for role in dict.fromkeys(
        each.role for each in rig.channels.values() if each.role and not each.is_constant
    ):
        channels = [rig.channels[name] for name in rig.with_role(role)]
        names = dict.fromkeys(each.instrument for each in channels if each.instrument)
        makers = dict.fromkeys(
            _maker(batch.about.identities.get(name, "")) or rig.instruments[name].driver for name in names
        )
        errors = dict.fromkeys(
            f"{stated(fitted[each.name], 0, each.dimension, units)} against a reference"
            if each.name in fitted
            else stated_errors(each, units)
            for each in channels
            if each.name in fitted or each.accuracy or any(each.errors)
        )
        facts = [f"{len(channels)} sensors"] * (len(channels) > 1) + [*makers, *errors]
        yield role.replace("_", " ") + (f" ({', '.join(facts)})" if facts else "")


def _maker(identity: str) -> str:
    """The maker and the model, from an identity in the form of IEEE 488.2."""
    return " ".join(identity.split(",")[:2]) if "," in identity else ""


def _steadiness(batch: Batch, units: UnitSystem) -> Iterator[str]:
    table = parse_toml(batch.about.plan_text, "its plan").get("equilibrium", {})
    if not batch.about.plan_text or not (rule := validate(EquilibriumSettings, table, (), [])):
        return

    def within(tolerance: Tolerance, dimension: str, whole: str = "") -> str:
        if tolerance.relative:
            return format_quantity(tolerance.amount, "ratio", units) + whole
        return format_quantity(tolerance.amount, dimension, units)

    window, conditions = format_duration(rule.window), []
    if rule.predict:
        temperature = within(rule.temperature, "temperature_difference", " of the wall-to-fluid difference")
        conditions.append(
            f"forecasts from the readings put h within {within(rule.h, 'heat_transfer_coefficient')}, the "
            f"temperatures within {temperature} and the flow within "
            f"{format_quantity(rule.flow, 'ratio', units)} of their final values"
        )
    if rule.band:
        band = format_quantity(rule.band, difference_of("temperature"), units)
        conditions.append(f"no temperature had ranged by more than {band} in {window}")
    if rule.slope:
        slope = format_quantity(60 * rule.slope, "temperature_difference", units)
        conditions.append(f"no temperature had trended by more than {slope} a minute over {window}")
    if rule.hold:
        conditions.append(f"the set-points had been held for {format_duration(rule.hold)}")
    yield f"A point counted as steady once {', and '.join(conditions)}."


def _equations(batch: Batch) -> str:
    assert batch.reducer
    symbols = tuple(f"{batch.reducer.results[key].symbol} = " for key in batch.reducer.headline)
    steps = Presenter(batch.reducer).worked(batch.readings.means[0])
    found = [step.equation for step in steps if step.equation.startswith(symbols)]
    return f"The results are {listed(found, 12)}." if found else ""


def _ranges(study: Study, measured: Selection, batches: Sequence[Batch], units: UnitSystem) -> Iterator[str]:
    spans = []
    for key in dict.fromkeys(key for each in batches if each.reducer for key in each.reducer.headline):
        about, found = study.about(key), measured.points[key]
        found = found[np.isfinite(found.value) & (found.value != 0)]
        if found.value.size and about.dimension != "ratio":
            ends = dict.fromkeys(rough(end(found.value), about.dimension, units) for end in (np.min, np.max))
            shares = 100 * found.half_width / np.abs(found.value)
            reach = " to ".join(dict.fromkeys(format_number(end(shares), 2) for end in (np.min, np.max)))
            values = f"{' to '.join(ends)} {unit(about.dimension, units)}".rstrip()
            spans.append(f"{about.symbol} {values}" + (f" (± {reach} %)" if shares.any() else ""))
    if spans:
        yield f"The {counted(len(measured.rows), 'point')} cover {listed(spans, 12)}."
