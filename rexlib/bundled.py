"""Where the bundled series, models and studies are, in a checkout or an installed wheel."""

from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]
FOLDER = _ROOT / "rex_data" if (_ROOT / "rex_data").is_dir() else _ROOT / "data"


def studies() -> dict[str, Path]:
    """Each bundled study's file, by name."""
    return {path.stem: path for path in sorted((FOLDER / "studies").glob("*.toml"))}
