"""The flows' forms in Prefect's UI, which draws them from the JSON schema of each parameter.

A form shows the settings that people change for one run, in the order given here. The others keep the deployment's
values, and can be changed in the form's JSON tab.
"""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import GetJsonSchemaHandler
from pydantic_core import CoreSchema

from cashcast.files import ReadOptions
from cashcast.settings.operations import Settings

_Schema = dict[str, Any]

_THE_REST = "*"


@dataclass(frozen=True)
class _Form:
    """`shown` has the names of fields, and a form for each section, whose own name is `name`."""

    name: str
    title: str
    shown: tuple["str | _Form", ...]

    def __get_pydantic_json_schema__(self, core: CoreSchema, handler: GetJsonSchemaHandler) -> _Schema:
        schema = handler(core)
        self._arrange(handler.resolve_ref_schema(schema), handler)
        return schema

    def _arrange(self, schema: _Schema, handler: GetJsonSchemaHandler) -> None:
        fields, arranged = schema["properties"], {}
        for entry in self.shown:
            if isinstance(entry, _Form):
                entry._arrange(handler.resolve_ref_schema(fields[entry.name]), handler)
                arranged[entry.name] = {"$ref": fields[entry.name]["$ref"], "title": entry.title}
                continue
            for name in list(fields) if entry == _THE_REST else [entry]:
                arranged.setdefault(name, _field(fields[name], f"{self.name}.{name}".removeprefix(".")))
        for position, field in enumerate(arranged.values()):
            field["position"] = position
        schema.update(title=self.title, properties=arranged)
        schema.pop("description", None)
        schema.pop("additionalProperties", None)  # The settings that are not shown must get through to the flow.


def _field(schema: _Schema, key: str) -> _Schema:
    """A field is named as messages name it. Unless it is a switch, it stays empty until someone gives it a value."""
    field = schema | {"title": key}
    if not isinstance(field.get("default"), bool):
        default = field.pop("default", None)
        if isinstance(default, str | int | float):
            field["description"] += f" The default is {str(default).removesuffix('.0')}."
    return field


_MACHINES = ("machines", "machines_table")
_COSTS = ("visit_cost", "dry_day_cost", "interest", "availability", "max_visits")
_MORNING = (*_MACHINES, "placed", "placed_table", "deliveries", "deliveries_table", "send", *_COSTS)
_SOURCE = _Form("source", "Your table of history", ("table", "query", _THE_REST))


def _settings(*shown: str | _Form) -> _Form:
    return _Form("", "Settings", (*shown, "db"))


ForecastForm = Annotated[
    Settings, _settings("country", "max_lost_share", _Form("refill", "Refills", _MORNING), _SOURCE)
]
BacktestForm = Annotated[
    Settings, _settings("as_of", "country", _Form("refill", "Refills", ("replay_weeks", *_MACHINES, *_COSTS)), _SOURCE)
]
RefillForm = Annotated[Settings, _settings(_Form("refill", "Refills", (*_MORNING, "sheet", "decimal", "dayfirst")))]
StoreForm = Annotated[Settings, _settings()]
ReadingForm = Annotated[ReadOptions, _Form("options", "How to read the files", (_THE_REST,))]
