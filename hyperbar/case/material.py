"""The [material] table of case files and fit files."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from hyperbar.case.reading import Number
from hyperbar.errors import InputError, unknown
from hyperbar.materials import library
from hyperbar.materials.engineering import own_values
from hyperbar.materials.model import MaterialModel
from hyperbar.materials.solid import Material


def _as_directions(value: Any) -> Any:
    """One direction may be written without the outer brackets."""
    is_one = isinstance(value, list | tuple) and value and isinstance(value[0], int | float)
    return [value] if is_one else value


Directions = Annotated[list[list[Number]], BeforeValidator(_as_directions)]


class MaterialSpec(BaseModel):
    """Every key but `model` and `fibres` is a parameter."""

    model_config = ConfigDict(extra="allow", frozen=True)
    __pydantic_extra__: dict[str, Number] = Field(init=False)

    model: Annotated[str, Field(strict=True)]
    fibres: Directions = []

    @model_validator(mode="before")
    @classmethod
    def _misspelt_keys(cls, table: Any) -> Any:
        """Text or a list under an unknown key is a misspelling, not a bad parameter."""
        for key, value in table.items() if isinstance(table, dict) else ():
            if key not in cls.model_fields and not isinstance(value, int | float):
                message = unknown("key", key, cls.model_fields)
                if "did you mean" in message or "model" not in table:
                    raise ValueError(message)
        return table

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self.__pydantic_extra__)

    def load(self, base: Path) -> MaterialModel:
        """The model, with the parameters given so far checked against it. For fit files."""
        model = library.load_model(self.model, base)
        if model.part_only:
            raise InputError(
                f"{model.name} is no solid by itself. In a case, make it one of several parts: "
                f'parts = [{{ model = "neo-hooke", mu = 1 }}, {{ model = "{model.name}", ... }}].'
            )
        library.check_values(model, own_values(model, self.parameters))
        library.unit_fibres(model, self.fibres)
        return model

    def build(self, base: Path) -> Material:
        """A material that a solve can start from. `base` is the folder that paths start in."""
        model = self.load(base)
        material = library.make_material(model, own_values(model, self.parameters), self.fibres)
        library.check_solvable(material)
        return material
