"""What the pages on control call each rule, and how they explain it."""

from collections.abc import Iterable, Sequence

from rexlib.control.expectations import TAKING_AS_GIVEN
from rexlib.report.blocks import Bullets
from rexlib.report.marks import Colour
from rexlib.report.reader import Reader
from rexlib.report.symbols import strong

COLOURS: dict[str, Colour] = {
    "estimated": "grey",
    "given": "grey",
    "cerda": 0,
    "discretion": 1,
    "commitment": 2,
    "simple": 3,
    "chow": 4,
}

_NAMES = {
    "estimated": ("Estimated rule", "Regla estimada"),
    "given": ("Given rule", "Regla dada"),
    "cerda": ("Cerdá", "Cerdá"),
    "chow": ("Chow", "Chow"),
    "discretion": ("Discretion", "Discreción"),
    "commitment": ("Commitment", "Compromiso"),
    "simple": ("Best simple rule", "Mejor regla simple"),
}

_PHRASES = {
    "estimated": ("the estimated rule", "la regla estimada"),
    "given": ("the given rule", "la regla dada"),
    "cerda": ("Cerdá’s rule", "la regla de Cerdá"),
    "chow": ("Chow’s rule", "la regla de Chow"),
    "discretion": ("discretion", "la política discrecional"),
    "commitment": ("commitment", "la política de compromiso"),
    "simple": ("the best simple rule", "la mejor regla simple"),
}

_MEANINGS = {
    "given": (
        "The instruments, if there are any, follow what the study sets down.",
        "Los instrumentos, si los hay, siguen lo que fija el estudio.",
    ),
    "cerda": (
        "The policymaker minimises the loss with expectations taken as given (Cerdá 1987). "
        "The result is an equilibrium, and not the least loss.",
        "La autoridad minimiza la pérdida tomando las expectativas como dadas (Cerdá 1987). "
        "El resultado es un equilibrio, y no la pérdida mínima.",
    ),
    "chow": (
        "The stationary limit of Cerdá’s rule (Chow 1980). It too takes expectations as given.",
        "El límite estacionario de la regla de Cerdá (Chow 1980). También toma las expectativas "
        "como dadas.",
    ),
    "discretion": (
        "The policymaker knows how expectations respond to the state of the economy, but cannot "
        "bind later decisions.",
        "La autoridad sabe cómo responden las expectativas al estado de la economía, pero no puede "
        "comprometer sus decisiones futuras.",
    ),
    "commitment": (
        "The policymaker announces a whole plan and keeps to it. No plan has a lower loss.",
        "La autoridad anuncia un plan completo y lo cumple. Ningún plan tiene menor pérdida.",
    ),
    "simple": (
        "The estimated rule’s equation, with the coefficients that minimise the expected loss.",
        "La ecuación de la regla estimada, con los coeficientes que minimizan la pérdida esperada.",
    ),
}

_REASONS = {
    "no_effect": (
        "the instruments have no separate effects on the loss",
        "los instrumentos no tienen efectos separados sobre la pérdida",
    ),
    "singular": (
        "the equations do not fix the expectations",
        "las ecuaciones no determinan las expectativas",
    ),
    "unsettled": ("the iteration does not settle", "la iteración no converge"),
    "explosive": ("the system explodes", "el sistema es explosivo"),
    "ill_posed": (
        "the rule’s coefficients are out of bounds",
        "los coeficientes de la regla se disparan",
    ),
    "indeterminate": (
        "there is no unique stable solution",
        "no hay una única solución estable",
    ),
    "unsolved": ("the estimated model has no solution", "el modelo estimado no tiene solución"),
    "unseen": ("the filter’s error grows without bound", "el error del filtro crece sin límite"),
    "uninformative": (
        "the response to a signal wipes out what the signal tells",
        "la respuesta a una señal borra lo que esta informa",
    ),
}


def reason(run: Reader, failure: str) -> str:
    """Why a rule failed, as a clause."""
    return run.say(*_REASONS[failure])


def name_of(run: Reader, rule: str) -> str:
    """The rule's name in a table or a legend."""
    return run.say(*_NAMES[rule])


def phrase_for(run: Reader, rule: str) -> str:
    """The rule's name within a sentence."""
    return run.say(*_PHRASES[rule])


def dependence(run: Reader, rules: Iterable[str], given: Sequence[str] | None) -> str:
    """That Cerdá's and Chow's results depend on the `given` expectations. None is unrecorded."""
    named = run.join(phrase_for(run, rule) for rule in rules if rule in TAKING_AS_GIVEN)
    if not named or (given is not None and not given):
        return ""
    text = run.say(
        f"The result under {named} depends on how the model is written",
        f"El resultado con {named} depende de cómo se escriba el modelo",
    )
    if given is None:
        return text + run.say(
            ", which decides what expectations are taken as given.",
            ", pues eso decide qué expectativas se toman como dadas.",
        )
    names = run.join(given, most=12)
    if len(given) == 1:
        return text + run.say(
            f": here the expectation taken as given is {names}.",
            f": aquí la expectativa que se toma como dada es {names}.",
        )
    return text + run.say(
        f": here the expectations taken as given are {names}.",
        f": aquí las expectativas que se toman como dadas son {names}.",
    )


def meanings(run: Reader, rules: Iterable[str]) -> Bullets:
    """A sentence or two on each rule."""
    explained = [rule for rule in rules if rule in _MEANINGS]
    return Bullets([f"{strong(name_of(run, r) + '.')} {run.say(*_MEANINGS[r])}" for r in explained])
