"""Dotted keys in, one validated object or one clear error out."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from cashcast.errors import InputError, unknown
from cashcast.settings.section import Section

_Settings = TypeVar("_Settings", bound=Section)


def setting_names(kind: type[Section]) -> list[str]:
    """Every dotted key that `kind` takes."""
    names = []
    for name, field in kind.model_fields.items():
        if isinstance(field.default, Section):
            names += [f"{name}.{inner}" for inner in setting_names(type(field.default))]
        else:
            names.append(field.alias or name)
    return names


def validate(kind: type[_Settings], *layers: Mapping[str, object]) -> _Settings:
    """Settings from layers of dotted or nested keys. A later layer wins."""
    names = setting_names(kind)
    nested: dict[str, Any] = {}
    for layer in layers:
        for key, value in _dotted(layer, names).items():
            *sections, name = key.split(".")
            target = nested
            for section in sections:
                target = target.setdefault(section, {})
            target[name] = value
    try:
        return kind.model_validate(nested)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(part for part in fault["loc"] if isinstance(part, str))
        message = fault["msg"].removeprefix("Value error, ")
        given = "" if isinstance(fault["input"], dict) else f" = {fault['input']!r}"
        raise InputError(f"Bad setting{key and ' '}{key}{given}: {message[0].lower()}{message[1:]}.") from None


def _dotted(layer: Mapping[str, object], names: list[str], prefix: str = "") -> dict[str, object]:
    flat: dict[str, object] = {}
    for name, value in layer.items():
        key = f"{prefix}{name}"
        if key in names:
            flat[key] = value
        elif isinstance(value, Mapping):
            flat |= _dotted(value, names, f"{key}.")
        else:
            raise unknown("setting", key, names)
    return flat
