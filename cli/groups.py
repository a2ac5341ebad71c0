"""Options that several commands share are declared once, as the fields of a dataclass."""

from collections.abc import Callable
from dataclasses import is_dataclass
from inspect import Parameter, Signature, signature
from typing import Any


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer must see it, with the fields of each dataclass that it takes in place of that parameter."""
    parameters = _parameters(command)

    def flat(**options: Any) -> None:
        command(**_arguments(command, options))

    flat.__name__, flat.__doc__ = command.__name__, command.__doc__
    flat.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {each.name: each.annotation for each in parameters}
    return flat


def _parameters(function: Callable[..., object]) -> list[Parameter]:
    found = []
    for each in signature(function).parameters.values():
        if is_dataclass(each.annotation):
            found += _parameters(each.annotation)  # type: ignore[arg-type]
        else:
            found.append(each.replace(kind=Parameter.KEYWORD_ONLY))
    return found


def _arguments(function: Callable[..., object], options: dict[str, Any]) -> dict[str, object]:
    arguments = {}
    for name, each in signature(function).parameters.items():
        group: Any = each.annotation
        arguments[name] = group(**_arguments(group, options)) if is_dataclass(each.annotation) else options[name]
    return arguments
