"""What a user should be told about an estimation, in plain words."""

import numpy as np

from rexlib.inference.diagnostics import HARMLESS_DIVERGENCES, MAX_DIVERGENCES, MAX_PARETO_K
from rexlib.inference.draws import Draws
from rexlib.inference.edges import MUCH_BEYOND
from rexlib.inference.evidence import PriorMass
from rexlib.inference.omissions import TAIL, Omission
from rexlib.inference.peaks import Modes
from rexlib.inference.posterior import Posterior
from rexlib.inference.settings import SamplerSettings
from rexlib.phrases import beside_limit, counted, listed

_UNRELIABLE = "The posterior has not converged, so its figures cannot be relied on"


def edge_names(posterior: Posterior, modes: Modes) -> list[str]:
    return [posterior.names[place] for place in modes.best.on_edge]


def bound_names(posterior: Posterior, modes: Modes) -> list[str]:
    return [name for name, on in zip(posterior.names, modes.best.on_bound, strict=True) if on]


def worst_parameter(posterior: Posterior, draws: Draws, settings: SamplerSettings) -> str:
    return posterior.names[int(np.argmax(draws.convergence.shortfalls(settings)))]


def mode_warnings(
    posterior: Posterior, modes: Modes, draws: Draws | None, sampler: str
) -> list[str]:
    peak, best = "posterior mode" if posterior.bayesian else "maximum likelihood", modes.best
    found, at_edge = list(modes.warnings), edge_names(posterior, modes)
    if at_edge:
        lacking = "standard errors" + " or reliable Laplace value" * posterior.bayesian
        advice = " Draw from the posterior instead." * (posterior.bayesian and draws is None)
        found.append(
            f"The {peak} is on the edge of determinacy, or of where the model can be solved, in "
            f"{listed(at_edge)}: the data would go further. A normal approximation does not hold "
            f"there, so it gives no {lacking}.{advice}"
        )
    elif best.beyond_edge > MUCH_BEYOND and draws is None:
        found.append(
            f"The {peak} is near the edge of determinacy, or of where the model can be solved. "
            f"About {best.beyond_edge:.0%} of its normal approximation lies beyond, so the "
            "standard errors and intervals are not reliable."
        )
    if modes.effort.settled is False:
        found.append(
            f"The search was still finding new peaks when it stopped, after {modes.effort.climbs} "
            "climbs, so the mode table is incomplete."
        )
    if names := [name for name in bound_names(posterior, modes) if name not in at_edge]:
        found.append(
            f"The {peak} is on a bound of {listed(names)}: the data would go further. "
            "Check that the bounds are meant."
        )
    flat = np.array(posterior.names)[np.isnan(best.sd) & ~best.on_bound]
    if modes.overlooked > 0.5:
        found.append(
            f"The values taken as the {peak} are not one: a search from them goes "
            f"{modes.overlooked:.1f} higher in logs. Remove mode_compute=0 or starts = 0."
        )
    elif len(flat) and draws is None and not at_edge:
        found.append(
            f"There are no standard errors for {listed(flat)}: the {peak} is not a strict "
            "peak in them. `rex identify` names the parameters that the data cannot tell apart."
        )
    if rivals := [rival for rival in modes.rivals if rival.share > 0.01]:
        gap = max(0.0, best.log_posterior - rivals[0].log_posterior)
        advice = " The smc sampler weighs modes that the search may miss."
        advice *= posterior.bayesian and sampler != "smc"
        found.append(
            f"The {peak} has {counted(len(rivals), 'close rival')}, the nearest "
            f"{gap:.2f} lower in logs: see the mode table.{advice}"
        )
    return found


def ridge_warning(ridge: Omission) -> str:
    return (
        f"The posterior has a second ridge, near {ridge.name} = {ridge.value:.2g}, that is too "
        f"thin to sample. It may hold about {ridge.share:.0%} of the mass, and the results leave "
        f"it out. If such values are not credible, bound the prior of {ridge.name} to say so."
    )


def unvisited_warning(mode: Omission) -> str:
    return (
        f"The draws all but miss a mode near {mode.name} = {mode.value:.3g}. It may hold about "
        f"{mode.share:.0%} of the mass, and the results leave it out. Try --sampler rwmh, which "
        f"jumps between the modes found, or rule it out by the prior of {mode.name}."
    )


def tail_failure(tail: Omission) -> str:
    return (
        f"{_UNRELIABLE}: the draws agree, but "
        f"on only part of a thin ridge. About {tail.share:.0%} of the mass lies beyond {tail.name} "
        f"= {tail.value:.3g}, where {TAIL:.0%} of the draws do. Calibrate one of the parameters "
        "that `rex identify` names, or try another sampler, such as smc."
    )


def prior_warnings(posterior: Posterior, mass: PriorMass) -> list[str]:
    """A file's shifted inverse gamma needs none, since it is read as Dynare reads it."""
    found = [
        f"The shifted {prior.family} prior of {prior.name} has the mean it is given. Dynare 5.3 "
        "misplaces the shift in this family, so its results will differ."
        for prior in posterior.priors
        if prior.family == "weibull" and prior.terms().l != 0
    ]
    if mass.solvable < 0.5:
        found.append(
            f"The model has a unique solution for only {mass.solvable:.0%} of the prior, so the "
            "prior in effect is not the one written. Compare models by the renormalised evidence."
        )
    return found


def _divergences(draws: Draws) -> tuple[int, int]:
    """The paths that diverged, and all paths."""
    divergences, steps = (int(draws.statistics[name].sum()) for name in ("divergences", "steps"))
    return divergences, steps


def sampler_warnings(draws: Draws) -> list[str]:
    if "divergences" not in draws.statistics or draws.stopped == "divergences":
        return []
    divergences, steps = _divergences(draws)
    if divergences <= HARMLESS_DIVERGENCES * steps:
        return []
    return [
        f"{divergences} of {steps} nuts paths diverged, so narrow parts of the posterior may be "
        "under-sampled. Compare with the smc sampler."
    ]


def not_converged(posterior: Posterior, draws: Draws, settings: SamplerSettings, name: str) -> str:
    """What fell short, why sampling stopped, and what to do next."""
    if draws.stopped == "divergences":
        return _diverged(draws, settings)
    if draws.stopped == "omission":
        return (
            f"{_UNRELIABLE}: the draws agree, but leave out mass that the search for the mode "
            "found. A warning says where it is. To estimate on the rest alone, say so by bounding "
            "that parameter's prior, with `lower` or `upper` under [model.priors]."
        )
    if draws.stopped == "search":
        return (
            f"{_UNRELIABLE}: it has more modes than the search could list, and {name} visits only "
            "those listed. Try --sampler smc, or rule out the rivals by their priors."
        )
    if draws.stopped == "draws":
        return _too_short(posterior, draws, settings, name)
    reasons = {
        "evaluations": (
            f"the budget of {settings.max_evaluations:,} evaluations ran out",
            "Raise max_evaluations under [sampler]",
        ),
        "seconds": ("the time allowed ran out", "Raise max_seconds under [sampler]"),
    }
    why, mend = reasons[draws.stopped]
    other = "smc" if name == "nuts" else "nuts"
    return (
        f"{_UNRELIABLE}: {why}. "
        f"{_shortfall(posterior, draws, settings)} {mend}, or try --sampler {other}. If that "
        "fails too, tighten the priors of the parameters that `rex identify` names."
    )


def _too_short(posterior: Posterior, draws: Draws, settings: SamplerSettings, name: str) -> str:
    """--sampler keeps the `draws` of a study that names the same sampler, so that is no mend."""
    why = f"the {settings.draws} draws asked of each chain were too few"
    mend = "Remove draws from [sampler], so that sampling goes on until it converges."
    if name != "nuts":
        mend = (
            "Run with --sampler nuts, which sets that number aside and goes on until it converges. "
            f"To keep {name}, remove the number instead: it is mh_replic in a model file, or draws "
            "under [sampler]."
        )
    return " ".join([f"{_UNRELIABLE}: {why}.", _shortfall(posterior, draws, settings), mend])


def _diverged(draws: Draws, settings: SamplerSettings) -> str:
    divergences, steps = _divergences(draws)
    given = [key for key in ("acceptance", "warmup") if getattr(settings, key) is not None]
    mend = f"Remove {listed(given)} from [sampler], so that the steps can shorten, or try"
    return (
        f"{_UNRELIABLE}: {divergences} of {steps} nuts paths diverged (wanted at most "
        f"{MAX_DIVERGENCES:.0%}), so the draws miss its narrow parts. {mend if given else 'Try'} "
        "--sampler smc. If that fails too, tighten the priors of the parameters that "
        "`rex identify` names."
    )


def _shortfall(posterior: Posterior, draws: Draws, settings: SamplerSettings) -> str:
    convergence, name = draws.convergence, worst_parameter(posterior, draws, settings)
    rhat, ess = (x[posterior.names.index(name)] for x in (convergence.rhat, convergence.ess))
    if convergence.pareto_k is not None and convergence.pareto_k > MAX_PARETO_K:
        return (
            f"A few draws carry most of the weight (Pareto k {convergence.pareto_k:.2f}, wanted "
            f"at most {MAX_PARETO_K})."
        )
    if not np.isfinite(rhat + ess):
        return f"The chains hardly moved in {name}, or were too short to judge."
    return (
        f"The worst parameter, {name}, has R-hat {beside_limit(rhat, settings.rhat)} (wanted below "
        f"{settings.rhat:g}) and {int(ess)} effective draws (wanted {settings.ess:g})."
    )
