"""The legend of shocks, which is the same in every figure that stacks them."""

from collections import Counter

from rexlib.report.reader import Reader


def grouped_shocks(run: Reader) -> dict[str, str]:
    """Each shock's label: its own if the report shows it, and otherwise one for all the rest."""
    shown = run.manifest["analysis"]["shocks"]
    uses = Counter(map(run.label, shown))
    own = {s: run.label(s) if uses[run.label(s)] == 1 else f"{run.label(s)} ({s})" for s in shown}
    rest = run.say("Other shocks", "Otros choques")
    return {shock: own.get(shock, rest) for shock in run.table("impulse_responses").shock.unique()}
