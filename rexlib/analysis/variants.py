"""Several estimations of one study, side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rexlib.analysis.facts import IdentificationFacts
from rexlib.inference.draws import parameter_column
from rexlib.inference.facts import EstimationFacts
from rexlib.stage import StageResult

_BINS = 25
_ESTIMATES = ["mean", "sd", "mcse_mean", "mcse_sd", "q05", "q95", "mode", "rhat", "ess_bulk"]
_ERRORS = ["standard_error", "sample_standard_error", "status"]
# The order in which a variant's estimates of its evidence are trusted.
_EVIDENCE = ("smc", "importance", "modified_harmonic_mean", "laplace")


@dataclass(frozen=True)
class Variant:
    """One estimation: what the inference and identification stages made of it.

    `calibrated` holds the values that it fixes, to be shown where others estimate them.
    """

    name: str
    label: str
    calibrated: Mapping[str, float]
    estimation: StageResult
    identification: StageResult


def compare_variants(variants: Sequence[Variant]) -> StageResult:
    """The tables `variants`, `variant_parameters` and `variant_densities`.

    The first variant is the study's main estimation. The others' failed checks, and the warnings
    that it has not already given, are passed on under their names.
    """
    main, *others = variants
    known = {*main.estimation.warnings, *main.identification.warnings}
    warned: dict[str, list[str]] = {}
    for variant in others:
        for warning in (*variant.estimation.warnings, *variant.identification.warnings):
            if warning not in known:
                warned.setdefault(warning, []).append(variant.name)
    tables = {
        "variants": pd.DataFrame([_overview(variant) for variant in variants]),
        "variant_parameters": pd.concat(map(_parameters, variants), ignore_index=True),
        "variant_densities": pd.concat(map(_densities, variants), ignore_index=True),
    }
    return StageResult(
        tables,
        warnings=tuple(_under(names, warning) for warning, names in warned.items()),
        failures=tuple(_under([v.name], text) for v in others for text in v.estimation.failures),
    )


def _under(names: list[str], sentence: str) -> str:
    return f"Variant{'s' * (len(names) > 1)} {', '.join(names)}: {sentence}"


def _overview(variant: Variant) -> dict[str, object]:
    facts = EstimationFacts.read(variant.estimation.facts)
    rank = IdentificationFacts.read(variant.identification.facts).rank
    return {
        "variant": variant.name,
        "label": variant.label,
        "sampler": facts.sampler or facts.kind,
        "converged": not variant.estimation.failures,
        "parameters": len(variant.estimation.tables["summary"]),
        "rank": np.nan if rank is None else float(rank),
        "max_rhat": facts.max_rhat or np.nan,
        "min_ess": facts.min_ess or np.nan,
        "log_likelihood_mode": facts.log_likelihood_mode,
        **best_evidence(variant.estimation.tables["evidence"]),
    }


def best_evidence(table: pd.DataFrame) -> dict[str, object]:
    """The best estimate there is, with the prior rescaled so that variants can be compared."""
    rows = [row for row in table.itertuples() if np.isfinite(row.renormalised)]
    best = min(rows, key=lambda row: (not row.reliable, _EVIDENCE.index(row.method)), default=None)
    return {
        "evidence_method": best.method if best else "",
        "log_marginal_likelihood": best.renormalised if best else np.nan,
        "evidence_error": best.renormalised_error if best else np.nan,
        "evidence_reliable": bool(best and best.reliable),
    }


def _parameters(variant: Variant) -> pd.DataFrame:
    """Priors, estimates and standard errors. A calibrated parameter has its value as its mean."""
    tables = variant.estimation.tables
    priors = tables["priors"].set_index("parameter")[["family", "mean", "sd", "lower", "upper"]]
    errors = variant.identification.tables.get("identification", pd.DataFrame({"parameter": []}))
    estimated = (
        tables["summary"]
        .set_index("parameter")[_ESTIMATES]
        .join(priors.add_prefix("prior_"))
        .join(errors.set_index("parameter").reindex(columns=_ERRORS))
    )
    estimated["status"] = estimated["status"].astype(object).fillna("unknown")
    fixed = [name for name in variant.calibrated if name not in estimated.index]
    table = estimated.reindex([*estimated.index, *fixed])
    table.loc[fixed, "mean"] = [variant.calibrated[name] for name in fixed]
    table.loc[fixed, ["prior_family", "status"]] = "calibrated"
    table = table.astype({"status": str}).reset_index(names="parameter")
    table.insert(0, "variant", variant.name)
    return table


def _densities(variant: Variant) -> pd.DataFrame:
    """A histogram of each parameter over its central 99%, with the draws' weights."""
    posterior = variant.estimation.tables["posterior"]
    weights = posterior["weight"].to_numpy() if "weight" in posterior else np.ones(len(posterior))
    rows = []
    for name in variant.estimation.tables["summary"]["parameter"]:
        values = posterior[parameter_column(name)].to_numpy()
        low, high = np.quantile(values, [0.005, 0.995], weights=weights, method="inverted_cdf")
        if high > low:
            mass, edges = np.histogram(values, _BINS, (low, high), weights=weights / weights.sum())
            middles, densities = (edges[1:] + edges[:-1]) / 2, mass / np.diff(edges)
            rows += [(variant.name, name, *point) for point in zip(middles, densities, strict=True)]
    table = pd.DataFrame(rows, columns=["variant", "parameter", "value", "density"])
    return table.astype({"variant": str, "parameter": str, "value": float, "density": float})
