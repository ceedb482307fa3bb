"""The log marginal likelihood by each method, and whether the methods agree."""

import numpy as np
import pandas as pd

from rexlib.inference.facts import EstimationFacts
from rexlib.report.blocks import Cell, Paragraph, Section, Table
from rexlib.report.numbers import fixed
from rexlib.report.pages.variants import lists_evidence
from rexlib.report.reader import Reader

# The most accurate first.
_METHODS = {
    "importance": ("importance sampling", "muestreo por importancia"),
    "smc": ("sequential Monte Carlo", "Monte Carlo secuencial"),
    "modified_harmonic_mean": ("the modified harmonic mean", "la media armónica modificada"),
    "laplace": ("Laplace’s approximation", "la aproximación de Laplace"),
}


def section(run: Reader) -> Section | None:
    """Each method's value, as Dynare would give it and with the prior renormalised."""
    if "evidence" not in run or run.table("evidence").empty:
        return None
    evidence = run.table("evidence").set_index("method")
    evidence = evidence.loc[[method for method in _METHODS if method in evidence.index]]
    reliable = evidence[evidence.reliable]
    return Section(
        run.say("Evidence", "Evidencia"),
        [Paragraph(_meaning(run) + _lost_mass(run)), _table(run, evidence)],
        findings=[] if lists_evidence(run) else [_best(run, reliable)],
        caveats=[_none_reliable(run) if reliable.empty else _disagreement(run, reliable)],
    )


def _meaning(run: Reader) -> str:
    return run.say(
        "The log marginal likelihood says how well the model and its priors predict the data. It "
        "compares models on the same observables and sample: a difference of 3 is odds of 20 to 1.",
        "La log-verosimilitud marginal mide lo bien que el modelo y sus distribuciones a priori "
        "predicen los datos. Compara modelos con las mismas variables observadas y la misma "
        "muestra: una diferencia de 3 equivale a un factor de Bayes de 20.",
    )


def _lost_mass(run: Reader) -> str:
    facts = run.facts(EstimationFacts)
    if facts.prior_mass_within_bounds is None or facts.prior_mass_solvable is None:
        return ""
    shares = (facts.prior_mass_within_bounds, facts.prior_mass_solvable)
    if min(shares) > 0.999:
        return run.say(
            " Almost none of the prior is lost to bounds, or for want of a unique solution.",
            " Casi no se pierde masa a priori por los límites ni por falta de una solución única.",
        )
    within, solvable = (run.percent(share, 1) for share in shares)
    return run.say(
        f" Of the prior’s mass, {within} is within the bounds, and {solvable} of that gives the "
        "model a unique stable solution. The renormalised value rescales the prior to what is "
        "left, and is the one to compare between models.",
        f" El {within} de la masa a priori está dentro de los límites, y el {solvable} de "
        "esa parte da al modelo una solución estable única. El valor renormalizado reescala la "
        "distribución a lo que queda, y es el que se debe comparar entre modelos.",
    )


def _table(run: Reader, evidence: pd.DataFrame) -> Table:
    error = run.say("Numerical error", "Error numérico")
    header = [
        run.say("Method", "Método"),
        run.say("Value", "Valor"),
        error,
        run.say("Renormalised", "Renormalizado"),
        error,
        run.say("Reliable", "Fiable"),
    ]
    values = evidence[["log_marginal_likelihood", "error", "renormalised", "renormalised_error"]]
    rows: list[list[Cell]] = [
        [
            method_name(run, method),
            *(fixed(value, 2) for value in row),
            run.yes_no(evidence.reliable[method]),
        ]
        for method, row in values.iterrows()
    ]
    return Table(run.say("Log marginal likelihood", "Log-verosimilitud marginal"), header, rows)


def method_name(run: Reader, method: str) -> str:
    """A method's name in a table."""
    name = run.say(*_METHODS[method]).removeprefix("the ").removeprefix("la ")
    return name[:1].upper() + name[1:]


def _best(run: Reader, reliable: pd.DataFrame) -> str:
    if reliable.empty:
        return ""
    best, method = reliable.iloc[0], run.say(*_METHODS[reliable.index[0]])
    value = fixed(best.renormalised, 1)
    if best.renormalised_error >= 0.05:
        value += f" ± {fixed(best.renormalised_error, 1)}"
    return run.say(
        f"The log marginal likelihood, with the prior renormalised for comparing models, is "
        f"{value} by {method}.",
        "La log-verosimilitud marginal, con la distribución a priori renormalizada para comparar "
        f"modelos, es {value} por {method}.",
    )


def _none_reliable(run: Reader) -> str:
    return run.say(
        "No estimate of the log marginal likelihood is reliable. Do not rank models by them.",
        "Ninguna estimación de la log-verosimilitud marginal es fiable. No ordene modelos con "
        "ellas.",
    )


def _disagreement(run: Reader, reliable: pd.DataFrame) -> str:
    """Laplace's is an approximation, and is not expected to agree."""
    simulated = reliable.drop(index="laplace", errors="ignore")
    gap = simulated.log_marginal_likelihood.max() - simulated.log_marginal_likelihood.min()
    if not gap > max(1.0, 4 * np.sqrt((simulated.error**2).sum())):
        return ""
    return run.say(
        f"The estimates of the log marginal likelihood differ by {fixed(gap, 1)}, more than "
        "their numerical errors allow. Do not rank models on a smaller difference.",
        f"Las estimaciones de la log-verosimilitud marginal difieren en {fixed(gap, 1)}, más "
        "que sus errores numéricos. No ordene modelos por una diferencia menor.",
    )
