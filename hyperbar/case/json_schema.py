"""JSON Schemas of case files and fit files, with which an editor completes and checks them."""

from contextlib import suppress
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from hyperbar.case.fit.schema import FitSpec
from hyperbar.case.forward.schema import CaseSpec
from hyperbar.materials.library import builtin_names

_SPECS: dict[str, type[BaseModel]] = {"case": CaseSpec, "fit": FitSpec}
_SAMPLES = {"string": "", "integer": 0, "number": 0.5, "array": [], "object": {}}


def json_schema(kind: str) -> dict[str, Any]:
    """`kind` is "case" or "fit". Rules that join several keys are left to hyperbar itself."""
    schema = _SPECS[kind].model_json_schema(schema_generator=_ForToml)
    for table in schema["$defs"].values():
        if model := table.get("properties", {}).get("model"):
            model["examples"] = builtin_names()
    return {"$schema": _ForToml.schema_dialect, **schema, "title": f"hyperbar {kind} file"}


class _ForToml(GenerateJsonSchema):
    """Pydantic leaves out what a validator function accepts beyond its declared type."""

    def function_wrap_schema(self, schema: Any) -> dict[str, Any]:
        passed = []
        for name, sample in _SAMPLES.items():
            with suppress(ValueError):
                if schema["function"]["function"](sample, lambda _: None) is not None:
                    passed.append({"type": name})
        return {"anyOf": [super().function_wrap_schema(schema), *passed]}

    def function_before_schema(self, schema: Any) -> dict[str, Any]:
        declared = super().function_before_schema(schema)
        if "items" in declared:  # a list of one may be written as its item
            return {"anyOf": [declared, declared["items"]]}
        return {} if declared.get("type") == "string" else declared

    def function_plain_schema(self, schema: Any) -> dict[str, Any]:
        return {}

    def nullable_schema(self, schema: Any) -> dict[str, Any]:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> dict[str, Any]:
        found = super().default_schema(schema)
        return {key: each for key, each in found.items() if (key, each) != ("default", None)}
