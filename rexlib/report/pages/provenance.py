"""Where the run came from: its warnings, inputs, seed and software."""

from rexlib.report.blocks import Block, Bullets, Heading, Section, SmallPrint
from rexlib.report.reader import Reader

_HASH_DIGITS = 16
_MOST_ON_FIRST_PAGE = 2


def section(run: Reader) -> Section | None:
    """What a reader needs in order to repeat the run."""
    if not run.header.model_fields_set & {"inputs", "versions"}:
        return None
    messages = list(dict.fromkeys(run.header.failures + run.header.warnings))
    blocks: list[Block] = [SmallPrint(part(run)) for part in (_origin, _inputs, _software)]
    if messages:
        blocks += [Heading(run.say("Warnings", "Avisos")), Bullets([*map(run.message, messages)])]
    title = run.say("Provenance", "Procedencia")
    return Section(title, blocks, caveats=[*_of_inputs(run), _pointer(run, len(messages), title)])


def _origin(run: Reader) -> str:
    sentences = []
    if created := run.header.created:
        day, time = created[:10], created[11:16]
        sentences.append(
            run.say(f"Run on {day} at {time} UTC.", f"Ejecutado el {day} a las {time} UTC.")
        )
    if (seed := run.header.seed) is not None:
        sentences.append(run.say(f"The seed was {seed}.", f"La semilla fue {seed}."))
    sentences.append(
        run.say(
            "Every figure here is drawn from the tables in the run’s folder, which also keeps the "
            "inputs as they were read. The command “rex rerun” repeats the run from that folder.",
            "Todos los gráficos salen de las tablas de la carpeta de la ejecución, que guarda "
            "también las entradas tal como se leyeron. La orden «rex rerun» la repite desde ahí.",
        )
    )
    return " ".join(sentences)


def _inputs(run: Reader) -> str:
    files = []
    for name, digest in run.header.inputs.items():
        details = digest[:_HASH_DIGITS]
        if source := run.study.downloads.get(name):
            origin, day = source.origin, source.retrieved[:10]
            details += run.say(
                f"; downloaded from {origin} on {day}", f"; descargado de {origin} el {day}"
            )
        files.append(f"{name} ({details})")
    listed = ", ".join(files)
    return listed and run.say(
        f"Inputs, with the start of each SHA-256: {listed}.",
        f"Archivos de entrada, con el inicio de su SHA-256: {listed}.",
    )


def _software(run: Reader) -> str:
    versions = run.header.versions
    listed = ", ".join(f"{package}\u00a0{version}" for package, version in versions.items())
    return listed and run.say(f"Software: {listed}.", f"Programas: {listed}.")


def _of_inputs(run: Reader) -> list[str]:
    """The first warnings about the data and the model, which no other page speaks for."""
    warnings = run.study.input_warnings[:_MOST_ON_FIRST_PAGE]
    return [run.message(text) for text in warnings]


def _pointer(run: Reader, count: int, title: str) -> str:
    if not count:
        return ""
    return run.say(
        f"The run gave {'one warning' if count == 1 else f'{count} warnings'}: see {title}.",
        f"La ejecución dio {'un aviso' if count == 1 else f'{count} avisos'}: véase «{title}».",
    )
