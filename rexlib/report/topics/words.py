"""What the columns of a run's tables, and the keys in them, are called in each language."""

from contextlib import suppress
from typing import Any

from rexlib.dlm.facts import DlmFacts
from rexlib.report.pages import rules
from rexlib.report.pages.commands.planner import MEASURES
from rexlib.report.pages.commands.shared import name_of
from rexlib.report.pages.control_paths import variant_name
from rexlib.report.pages.dlm_series import DlmSeries
from rexlib.report.pages.news import SOURCES
from rexlib.report.pages.rivals import METHODS, method_name
from rexlib.report.pages.scenarios.results import Results
from rexlib.report.reader import Reader
from rexlib.report.symbols import plain
from rexlib.simulate.facts import INITIAL, OTHERS, CommandFacts, OutputFacts, SimulationFacts

Words = tuple[str, str]
"""English, then Spanish."""

NAMED = ("variable", "shock", "series", "parameter", "other", "closest", "instrument")
"""The columns that hold names from the model or the study."""


def _table(text: str) -> dict[str, Words]:
    rows = (map(str.strip, line.split("|")) for line in text.strip().splitlines())
    return {key: (english, spanish) for key, english, spanish in rows}


COLUMNS = _table("""
    actual | Actual | Dato
    after | Now | Ahora
    ahead | Periods ahead | Periodos de adelanto
    at_bound | On a bound | En un límite
    baseline | Baseline | Escenario base
    beats_estimated | Chance of beating the estimated rule | Prob. de superar la regla estimada
    before | Before | Antes
    binding | Binds | Activa
    case | Case | Caso
    central | Central path | Senda central
    change | Change | Cambio
    closest | Closest to | Más parecido a
    collinearity | Collinearity | Colinealidad
    command | Command | Orden
    component | Component | Componente
    conditional | Conditional level | Nivel condicional
    constraint | Constraint | Restricción
    converged | Converged | Convergió
    correlation | Correlation | Correlación
    cost | Cost | Costo
    count | Forecasts | Pronósticos
    coverage | Coverage | Cobertura
    crps | CRPS | CRPS
    data | Data | Datos
    density | Density | Densidad
    differenced | Differenced | En diferencias
    distance | Distance | Distancia
    dlm | Series | Serie
    draws | Draws | Extracciones
    equation | Equation | Ecuación
    error | Numerical error | Error numérico
    ess_bulk | Effective draws | Extracciones efectivas
    estimate | Estimate | Estimación
    estimated | Estimated | Estimado
    evidence_error | Numerical error | Error numérico
    excess | Excess over commitment | Exceso sobre el compromiso
    expected | Expected | Esperado
    expected_loss | Expected loss | Pérdida esperada
    failed | Failed | Fallidas
    failure | Failure | Fallo
    family | Prior | Distribución a priori
    filtered | Filtered | Filtrada
    first_order | At first order | A primer orden
    forecast | Forecast | Pronóstico
    form | Form | Forma
    frequency | Frequency | Frecuencia
    gain | Gain in CRPS | Ganancia en CRPS
    given | Given | Dado
    half_life | Half-life | Vida media
    horizon | Horizon | Horizonte
    in_sds | In standard deviations | En desviaciones estándar
    indeterminate | Indeterminate | Indeterminada
    initial | Initial | Inicial
    kurtosis | Kurtosis | Curtosis
    label | Label | Etiqueta
    lag | Lag | Rezago
    largest | Largest | Máximo
    largest_root | Largest root | Mayor raíz
    largest_shock | Largest shock, in s.d. | Mayor choque, en d. e.
    learnt_in | Foreseen in period | Prevista en el periodo
    level | Level | Nivel
    linear | Without the constraints | Sin las restricciones
    log_marginal_likelihood | Log marginal likelihood | Log de la verosimilitud marginal
    log_score | Log score | Puntuación logarítmica
    loss | Loss | Pérdida
    loss_change | Change in the loss | Cambio de la pérdida
    lower | Lower limit | Límite inferior
    mae | Mean absolute error | Error absoluto medio
    margin | 95% margin | Margen del 95 %
    max_rhat | Largest R-hat | Mayor R-hat
    mean | Mean | Media
    measure | Measure | Medida
    median | Median | Mediana
    method | Method | Método
    min_ess | Fewest effective draws | Mínimo de extracciones efectivas
    mode | Mode | Moda
    news | News | Novedad
    on_bound | On a bound | En un límite
    optimal | Optimal | Óptimo
    order | Order | Orden
    origins | Origins | Orígenes
    p_value | p-value | Valor p
    parameter | Parameter | Parámetro
    parameters | Parameters | Parámetros
    part | Source | Origen
    period | Period | Periodo
    predicted | Expected | Esperada
    prior_mean | Prior mean | Media a priori
    prior_sd | Prior s.d. | D. e. a priori
    probability | Probability | Probabilidad
    q05 | 5th percentile | Percentil 5
    q16 | 16th percentile | Percentil 16
    q50 | Median | Mediana
    q84 | 84th percentile | Percentil 84
    q95 | 95th percentile | Percentil 95
    quantity | Quantity | Magnitud
    quarters | Quarters | Trimestres
    rank | Rank | Rango
    reliable | Reliable | Fiable
    renormalised | With the prior renormalised | Con la a priori renormalizada
    replication | Replication | Réplica
    residual | Largest residual | Mayor residuo
    rhat | R-hat | R-hat
    rival | Rival | Rival
    rmse | Root mean square error | Raíz del error cuadrático medio
    rule | Rule | Regla
    sample_q05 | Samples: 5th percentile | Muestras: percentil 5
    sample_q95 | Samples: 95th percentile | Muestras: percentil 95
    scenario | Scenario | Escenario
    sd | Standard deviation | Desviación estándar
    series | Series | Serie
    share | Share | Parte
    shock | Shock | Choque
    side | Bound | Límite
    skewness | Skewness | Asimetría
    source | Source | Fuente
    stable | Stable | Estable
    standard_error | Standard error | Error estándar
    statistic | Statistic | Estadístico
    status | Status | Estado
    steady_state | Steady state | Estado estacionario
    stochastic_steady_state | Stochastic steady state | Estado estacionario estocástico
    strength | Strength | Fuerza
    target | Target | Objetivo
    term | Term | Término
    test | Test | Prueba
    unit | Unit | Unidad
    unstable | Unstable | Inestable
    upper | Upper limit | Límite superior
    value | Value | Valor
    variable | Variable | Variable
    variance | Variance | Varianza
    variant | Variant | Variante
    verdict | Verdict | Veredicto
    weight | Weight | Peso
    window | Window | Ventana
""")

_CODED = (
    *("change", "estimate", "form", "method", "quantity"),
    *("rival", "side", "statistic", "status", "test", "verdict"),
)
_CODES = _table("""
    added | Added | Añadido
    autocorrelation | Autocorrelation | Autocorrelación
    better | Better | Mejor
    calibrated | Calibrated | Calibrado
    ceiling | Ceiling | Techo
    conditional | Conditional | Condicional
    conditional_risk | Effect of risk, conditional | Efecto del riesgo, condicional
    confounded | Not identified | No identificado
    deterministic | Without risk | Sin riesgo
    done | Done | Terminado
    expectations | On expectations | Sobre las expectativas
    failed | Failed | Fallido
    filtered | Filtered | Filtrada
    first_order_sd | S.d. at first order | D. e. a primer orden
    floor | Floor | Piso
    identified | Identified | Identificado
    importance | Importance sampling | Muestreo por importancia
    laplace | Laplace’s approximation | Aproximación de Laplace
    mean | Mean | Media
    model | The model | El modelo
    modified_harmonic_mean | Modified harmonic mean | Media armónica modificada
    moments | Moments | Momentos
    no_effect | No effect | Sin efecto
    not converged | Not converged | Sin converger
    on_bound | On a bound | En un límite
    on_period | On the quarter before | Sobre el trimestre anterior
    on_year | On a year before | Sobre un año antes
    removed | Removed | Eliminado
    revised | Revised | Revisado
    risk | Effect of risk on the mean | Efecto del riesgo en la media
    sd | Standard deviation | Desviación estándar
    smc | Sequential Monte Carlo | Monte Carlo secuencial
    smoothed | Smoothed | Suavizada
    solution | Solution | Solución
    spectrum | Spectrum | Espectro
    state | On the state | Sobre el estado
    steady_state | Steady state | Estado estacionario
    stochastic_steady_state | Stochastic steady state | Estado estacionario estocástico
    unclear | Unclear | Dudoso
    unconditional | Unconditional | Incondicional
    unconditional_risk | Effect of risk, unconditional | Efecto del riesgo, incondicional
    weak | Weakly identified | Débilmente identificado
    worse | Worse | Peor
""")

# The brackets keep these apart from any name in a model.
_PARTS = {
    INITIAL: ("Initial state", "Estado inicial"),
    OTHERS: ("Shocks in no group", "Choques sin grupo"),
    "(measurement_error)": ("Measurement error", "Error de medición"),
    "(error)": ("Measurement error", "Error de medición"),
    "(actual)": ("Data", "Datos"),
    "(forecast)": ("Forecast", "Pronóstico"),
}


def label(run: Reader, column: str, key: Any) -> str:
    """What a `key` of a table's `column` is called. One that is not known stays as it is."""
    with suppress(KeyError):
        return plain(_label(run, column, key))
    return str(key)


def _label(run: Reader, column: str, key: Any) -> str:
    if key in _PARTS:
        return run.say(*_PARTS[key])
    if column in _CODED and key in METHODS:
        series = [DlmSeries(run, name) for name in run.facts(DlmFacts).dlm]
        return method_name(run, key, seasonal=bool(series) and all(s.seasonal for s in series))
    if column in _CODED:
        return run.say(*_CODES[key])
    if column in NAMED or (column == "source" and run.long_name(key)):
        return run.label(key) if run.long_name(key) else key
    match column:
        case "period" | "window" if not str(key).isdigit():
            return run.period(key)
        case "failure":
            return run.message(key)
        case "scenario":
            return Results(run).title(key)
        case "dlm":
            return DlmSeries(run, key).title or key
        case "measure":
            return run.say(*MEASURES[key])
        case "rule":
            return rules.name_of(run, key)
        case "variant":
            return run.long_name(f"variants.{key}") or variant_name(run, key)
        case "part":
            return _part(run, *key.split(":", 1))
        case "command":
            commands = {own.number: own for own in run.facts(SimulationFacts).commands}
            return _command(run, commands[key])
    return str(key)


def _part(run: Reader, source: str, series: str) -> str:
    """A part of the change in a forecast."""
    name = run.say("News", "Novedades") if source == "news" else run.say(*SOURCES[source])
    return f"{name}: {label(run, 'series', series)}" if series else name


def _command(run: Reader, command: CommandFacts) -> str:
    """With the options that change what its numbers mean."""
    facts = command.read(OutputFacts)
    level = run.percent(facts.level)
    options = [
        run.say("in logs", "en logaritmos") * facts.loglinear,
        run.say(f"order {facts.order}", f"orden {facts.order}") * (facts.order > 1),
        run.say("moments filtered", "momentos filtrados") * bool(facts.filter),
        run.say("responses in % of the shock", "respuestas en % del choque") * facts.relative,
        run.say("first differences", "primeras diferencias") * facts.diff,
        run.say("sums of four periods", "sumas de cuatro periodos") * facts.yoy,
        run.say("signs reversed", "signo cambiado") * facts.flip,
        run.say(f"{level} band", f"banda del {level}") * bool(facts.level),
    ]
    how = ", ".join(filter(None, options))
    return name_of(run, command) + f" ({how})" * bool(how)
