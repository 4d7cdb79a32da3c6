"""Finds the models that ship with modelc."""

from __future__ import annotations

import os
from pathlib import Path

from modelc.support.errors import ModelError, did_you_mean

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the models inside the package; in a checkout they stand beside it.
MODELS = _PACKAGE / "models" if (_PACKAGE / "models").is_dir() else _PACKAGE.parent / "models"


def bundled_names() -> list[str]:
    return sorted(path.stem for path in MODELS.glob("*.wlm"))


def locate_model(model: str | os.PathLike[str]) -> Path:
    """A path, or the name of a bundled model."""
    path = Path(model)
    names = bundled_names()
    if os.path.exists(path) and not (path.is_dir() and os.fspath(model) in names):
        return path
    if (name := os.fspath(model).removesuffix(".wlm")) in names:
        return MODELS / f"{name}.wlm"
    if ";" in os.fspath(model) and " " in os.fspath(model):
        raise ModelError("this looks like a model, and not like the name of its file", hint="pass it as text=...")
    nearby = [str(other) for pattern in ("*.wlm", "*.mod") for other in path.parent.glob(pattern)]
    hint = did_you_mean(os.fspath(model), [*nearby, *names]) or f"the bundled models are {', '.join(names)}"
    raise ModelError(f"there is no model file '{model}'", hint=hint)
