"""What may enter a race."""

from collections.abc import Mapping
from typing import Any

from dtsm.forecasting.evaluation.random_walk import RANDOM_WALK
from dtsm.support.errors import InputError


def check_models(models: Any) -> None:
    """Refuse anything but names with models."""
    if not isinstance(models, Mapping):
        raise InputError(
            f"models must be a dict of names and models, such as {{'dns': dtsm.DNS()}}; "
            f"got {models!r}."
        )
    for name, model in models.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"A model's name must be text; got {name!r}.")
        if name == RANDOM_WALK:
            raise InputError(f"The name {name!r} is taken: the random walk is always in the race.")
        if isinstance(model, type):
            raise InputError(f"Model {name!r} is a class. Give an instance: {model.__name__}().")
        if not callable(getattr(model, "fit", None)):
            raise InputError(f"Model {name!r} has no fit(panel) method; got {model!r}.")
