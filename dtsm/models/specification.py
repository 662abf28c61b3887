"""What a model's arguments stand for: its parts, its estimator and its forecasts' adjustments."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from dtsm.components.parts import Parts
from dtsm.components.structure import Structure
from dtsm.data.panel import YieldPanel
from dtsm.estimation.estimator import Estimator
from dtsm.models.encoding import decoded, encoded
from dtsm.models.params import Params, by_stage
from dtsm.prediction.adjustments.base import Adjustment
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError, quietly


@dataclass(frozen=True, eq=False)
class Specification:
    """All that the engine asks of a `Model`, which leaves a subclass free to use these names."""

    parts: Parts
    estimator: Estimator
    adjustments: tuple[Adjustment, ...]
    """What a forecast adds to the state space, in the order in which it applies."""
    fixed: Mapping[str, float]
    kind: Callable[..., Any]
    """The class of dtsm's that the model is or extends, which takes the `arguments`."""
    arguments: Mapping[str, Any]
    identity: str | None
    """The model's ``repr``, if that says all there is to it: if it has none of a user's classes."""
    revision: int
    """The last correction that changed its forecasts, or 0. A checkpoint's refits from before that
    are done again."""

    def structure(self, panel: YieldPanel) -> Structure:
        """The parts on a panel, with whatever the model holds."""
        structure = Structure(self.parts.on(panel))
        if not self.fixed:
            return structure
        return structure.holding(by_stage(structure, self.adjustments, self.fixed, "fixed")[0])

    def by_stage(
        self, structure: Structure, given: Params, argument: str
    ) -> tuple[dict[str, float], dict[str, float]]:
        """A user's values for the state space; and those for the adjustments, with the model's."""
        return by_stage(structure, self.adjustments, given, argument, self.fixed)

    def record(self, estimated: Structure, values: Floats) -> dict[str, Any]:
        """The model, for a file. With a user's classes, it must rebuild what was `estimated`."""
        arguments = {name: encoded(each) for name, each in self.arguments.items()}
        if self.identity is None:
            with quietly():
                rebuilt = self.kind(**decoded(arguments))
            structure = rebuilt.resolved_specification.structure(estimated.yields.panel)
            if not estimated.same_as(structure, values):
                raise InputError(
                    f"Its arguments alone give {rebuilt!r}, which is another model. Let each part "
                    "take all its settings as arguments, and keep them unchanged."
                )
        return {"model": self.kind.__name__, "subclass": None, "arguments": arguments}
