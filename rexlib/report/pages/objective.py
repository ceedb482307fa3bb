"""What the data say of a planner's objective. It has a sentence on the first page, and no page."""

from rexlib.inference.facts import EstimationFacts
from rexlib.report.blocks import Section
from rexlib.report.pages.estimates import estimate_text
from rexlib.report.reader import Reader


def section(run: Reader) -> Section | None:
    """The estimates of the parameters in the objective."""
    model = run.study.model
    estimated = model.mode_sought or run.facts(EstimationFacts).kind == "posterior"
    if "summary" not in run or not model.in_objective or not estimated:
        return None
    estimates = run.table("summary").set_index("parameter")
    told = run.join(estimate_text(run, estimates.loc[name]) for name in model.in_objective)
    finding = run.say(
        f"Policy pursues an objective that was estimated with the model. It has {told}.",
        f"La política persigue un objetivo que se estimó con el modelo. Incluye {told}.",
    )
    title = run.say("The planner’s objective", "El objetivo del planificador")
    return Section(title, [], [finding], question="policy")
