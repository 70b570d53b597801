"""The studies that ship with Gridbrace."""

import shutil
import tomllib
from pathlib import Path

from powergrid.errors import abridge, bad_input, suggest

_FOLDER = Path(__file__).resolve().parent.parent / "studies"


def bundled_studies() -> dict[str, Path]:
    return {file.parent.name.replace("_", "-"): file for file in sorted(_FOLDER.glob("*/study.toml"))}


def titles() -> dict[str, str]:
    return {name: tomllib.loads(file.read_text("utf-8"))["name"] for name, file in bundled_studies().items()}


def copy_study(name: str, target: Path) -> Path:
    """Returns the new study file. Nothing that exists is overwritten."""
    studies = bundled_studies()
    if name not in studies:
        raise bad_input(name, "there is no such bundled study", suggest(name, studies))
    files = sorted(file for file in studies[name].parent.iterdir() if file.is_file())
    if taken := [file.name for file in files if (target / file.name).exists()]:
        raise bad_input(target, f"it already holds {abridge(taken)}", "Name another folder")
    try:
        target.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(file, target / file.name)
    except OSError as error:
        raise bad_input(target, f"it cannot be written ({error.strerror})", "Name another folder") from None
    return target / "study.toml"
