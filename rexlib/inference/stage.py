"""Estimation as a stage of the pipeline: from a posterior to tables, facts and findings."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rexlib.inference import findings, omissions, tables
from rexlib.inference.curvature import Information
from rexlib.inference.draws import Draws, Estimate
from rexlib.inference.evidence import PriorMass, estimate_evidence, prior_mass
from rexlib.inference.facts import EstimationFacts, EvidenceFacts
from rexlib.inference.mode import find_mode, improve_mode
from rexlib.inference.peaks import Modes
from rexlib.inference.posterior import Posterior
from rexlib.inference.repeatable import one_blas_thread
from rexlib.inference.sampler import ChainMap
from rexlib.inference.sampling import sample, sampler_name
from rexlib.inference.settings import SamplerSettings
from rexlib.stage import Progress, StageResult, no_progress


def inference_stage(
    posterior: Posterior,
    settings: SamplerSettings,
    seed: int,
    *,
    information: Information | None = None,
    earlier: pd.DataFrame | None = None,
    checkpoint: Path | None = None,
    map_chains: ChainMap | None = None,
    progress: Progress = no_progress,
) -> StageResult:
    """`find_mode`, `sample` and `inference_result`, one after another.

    Args:
        posterior: The `Posterior` to estimate.
        settings: The [sampler] table.
        seed: Decides every random draw.
        information: A function from parameters to the information matrix, for the proposal.
        earlier: An earlier run's `posterior` table, from which the search and the chains start.
            "smc" still starts from the prior.
        checkpoint: A folder in which the sampler saves its state every few seconds. The same call
            resumes from it, with the same draws. A damaged file, or another job's, is ignored.
        map_chains: A `map(function, items)` that runs the chains elsewhere, such as on a cluster.
        progress: Called with what is being done and the share finished.

    Returns:
        What `inference_result` gives.
    """
    modes = find_mode(
        posterior, settings, seed, information=information, earlier=earlier, progress=progress
    )
    draws = sample(
        posterior,
        modes,
        settings,
        seed,
        checkpoint=checkpoint,
        map_chains=map_chains,
        progress=progress,
    )
    progress("Evidence", 0.0)
    result = inference_result(posterior, modes, draws, settings, seed)
    progress("Evidence", 1.0)
    return result


def inference_result(
    posterior: Posterior, modes: Modes, draws: Draws | None, settings: SamplerSettings, seed: int
) -> StageResult:
    """The tables and facts of an estimation, with the marginal likelihood. Not converging fails.

    Args:
        posterior, settings, seed: As they were given to `sample`.
        modes: From `find_mode`.
        draws: From `sample`.

    Returns:
        A result with `tables`, among them `summary`, `mode` and `evidence`, and with `facts`,
        `warnings` and `failures`.
    """
    with one_blas_thread():
        rows = tables.posterior_table(posterior, modes.best, draws)
        if draws is not None and settings.starts != 0:
            highest = draws.points[rows["log_posterior"].argmax()]
            theta = posterior.on_unbounded.to_parameters(highest)
            modes = improve_mode(posterior, modes, theta, seed)
        mass = prior_mass(posterior, seed) if posterior.bayesian else None
        evidence = estimate_evidence(posterior, modes, draws, seed) if posterior.bayesian else {}
        summary = tables.summary_table(posterior, modes.best, draws, settings.interval)
        ridge = omissions.unsampled_ridges(posterior, modes, draws)
        unvisited = None if draws is None else omissions.unvisited_modes(posterior, modes, draws)
        tail = _missed_tail(posterior, modes, draws, evidence, seed)
    name = sampler_name(posterior, settings)
    left_out = [findings.ridge_warning(ridge)] if ridge else []
    left_out += [findings.unvisited_warning(unvisited)] if unvisited else []
    if draws is not None and draws.stopped == "converged":
        draws = replace(draws, stopped=_last_verdict(modes, name, bool(tail), bool(left_out)))
    if left_out or (draws is not None and draws.stopped in ("ridge", "search", "divergences")):
        evidence = {method: replace(found, reliable=False) for method, found in evidence.items()}
    facts = _mode_facts(posterior, modes, mass) | EstimationFacts(
        interval=settings.interval,
        unsampled_ridge_share=ridge.share if ridge else 0.0,
        unvisited_mode_share=unvisited.share if unvisited else 0.0,
    )
    warnings = findings.mode_warnings(posterior, modes, draws, name) + left_out
    warnings += findings.prior_warnings(posterior, mass) if mass else []
    failures = []
    if draws is not None:
        facts |= _sampling_facts(posterior, draws, settings)
        warnings += findings.sampler_warnings(draws)
        if tail:
            failures.append(findings.tail_failure(tail))
        elif draws.stopped != "converged":
            failures.append(findings.not_converged(posterior, draws, settings, name))
    return StageResult(
        tables={
            "posterior": rows,
            "summary": summary,
            "priors": tables.priors_table(posterior),
            "prior_density": tables.prior_density_table(posterior, summary),
            "mode": tables.mode_table(posterior, modes),
            "evidence": tables.evidence_table(evidence, mass),
            "sampler": tables.sampler_table(draws),
        },
        facts=_evidence_facts(evidence).entries() | facts.entries(),
        warnings=tuple(warnings),
        failures=tuple(failures),
    )


def _last_verdict(modes: Modes, sampler: str, tail: bool, left_out: bool) -> str:
    """`Draws.stopped` for draws that agree. Only smc finds modes without the search."""
    if tail:
        return "ridge"
    if left_out:
        return "omission"
    return "search" if modes.effort.settled is False and sampler != "smc" else "converged"


def _missed_tail(
    posterior: Posterior,
    modes: Modes,
    draws: Draws | None,
    evidence: Mapping[str, Estimate],
    seed: int,
) -> omissions.Omission | None:
    """The last check of draws that pass all others, against the highest evidence they give."""
    values = [found.value for name, found in evidence.items() if name != "laplace"]
    if draws is None or draws.stopped != "converged" or not values:
        return None
    return omissions.missed_tail(posterior, modes, draws, max(values), seed)


def _evidence_facts(evidence: Mapping[str, Estimate]) -> EvidenceFacts:
    return EvidenceFacts(
        log_marginal_likelihood={name: found.value for name, found in evidence.items()},
        log_marginal_likelihood_error={
            name: found.error for name, found in evidence.items() if math.isfinite(found.error)
        },
    )


def _mode_facts(posterior: Posterior, modes: Modes, mass: PriorMass | None) -> EstimationFacts:
    facts = EstimationFacts(
        kind="mode" if posterior.bayesian else "maximum_likelihood",
        log_posterior_mode=modes.best.log_posterior,
        log_likelihood_mode=modes.best.log_likelihood,
        rival_modes=len(modes.rivals),
        on_bound=tuple(findings.bound_names(posterior, modes)),
        on_edge=tuple(findings.edge_names(posterior, modes)),
        share_beyond_edge=modes.best.beyond_edge,
        search_climbs=modes.effort.climbs,
        search_sweeps=modes.effort.sweeps,
        search_scouts=modes.effort.scouts,
        search_evaluations=modes.effort.evaluations,
        search_settled=modes.effort.settled,
        curvature=modes.curvature,
        warm_start=modes.earlier is not None,
    )
    if mass is not None:
        facts |= EstimationFacts(
            prior_mass_within_bounds=mass.within_bounds, prior_mass_solvable=mass.solvable
        )
    return facts


def _sampling_facts(
    posterior: Posterior, draws: Draws, settings: SamplerSettings
) -> EstimationFacts:
    facts = EstimationFacts(
        kind="posterior",
        sampler=sampler_name(posterior, settings),
        converged=draws.stopped == "converged",
        stopped=draws.stopped,
        chains=settings.chains,
        draws=len(draws.values),
        thinning=draws.thinning,
        evaluations=draws.evaluations,
        max_rhat=_number(draws.convergence.rhat.max()),
        min_ess=_number(draws.convergence.ess.min()),
        worst_parameter=findings.worst_parameter(posterior, draws, settings),
        target_rhat=settings.rhat,
        target_ess=settings.ess,
    )
    if not settings.adapts:
        facts |= EstimationFacts(proposal="information", proposal_scale=settings.scale)
    if "divergences" in draws.statistics:
        facts |= EstimationFacts(divergences=int(draws.statistics["divergences"].sum()))
    if draws.convergence.pareto_k is not None:
        facts |= EstimationFacts(pareto_k=_number(draws.convergence.pareto_k))
    return facts


def _number(value: float) -> float | None:
    """JSON has no NaN or infinity."""
    return float(value) if np.isfinite(value) else None
