"""Settings from a TOML file, the environment, `--set` and flags. A later one wins."""

import json
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from cashcast.errors import InputError
from cashcast.settings.operations import Settings
from cashcast.settings.passwords import ENVIRONMENT, SECRET_BLOCK, conceal, has_password, redact
from cashcast.settings.validation import setting_names, validate

_FILES_OR_TABLES = ("refill.machines", "refill.placed", "refill.deliveries")
_PATHS = ("report", "calendar.events", *_FILES_OR_TABLES)
# A layer that sets one of a pair unsets what earlier layers gave for the other.
_ALTERNATIVES = (("source.table", "source.query"), *((key, f"{key}_table") for key in _FILES_OR_TABLES))
_ADDRESSES = ("db", "source.db", "copy_db")
_RELATIVE_FILE = re.compile(r"(sqlite|duckdb)(?:\+\w+)?:///(?!/|:memory:|file:|md:)(.+)")


def load_settings(
    config: Path | None = None, assignments: Iterable[str] = (), flags: Mapping[str, object] | None = None
) -> Settings:
    """`assignments` are KEY=VALUE. `flags` are by dotted key, with None for one that was not given.

    Paths are made absolute, so that a run in another process or folder finds the same files.
    """
    given = {key: value for key, value in (flags or {}).items() if value is not None}
    values: dict[str, object] = {}
    for layer in (_read_file(config), _read_environment(), read_assignments(assignments), given):
        flat = _flatten(layer)
        for alternatives in _ALTERNATIVES:
            if flat.keys() & alternatives:
                values |= dict.fromkeys(alternatives)
        values |= flat
    for key, value in values.items():
        if key in _ADDRESSES and isinstance(value, str | Path):
            values[key] = _address(key, str(value))
        elif key in _PATHS and isinstance(value, str | Path):
            values[key] = _absolute(value) if value else None
    return validate(Settings, values)


def read_assignments(assignments: Iterable[str]) -> dict[str, object]:
    """The values of KEY=VALUE pairs by key. An empty value is None, which unsets an optional setting."""
    values = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"{redact(assignment)!r} is not a setting. Write KEY=VALUE, such as shift.method=rolling.")
        values[redact(key.strip())] = _read_value(text.strip())
    return values


def variable_name(key: str) -> str:
    return f"CASHCAST_{key.upper().replace('.', '_')}"


def _flatten(layer: Mapping[str, object]) -> dict[str, object]:
    """A file's sections as dotted keys."""
    flat: dict[str, object] = {}
    for key, value in layer.items():
        if isinstance(value, Mapping) and "." not in key:
            flat |= {f"{key}.{name}": each for name, each in value.items()}
        else:
            flat[key] = value
    return flat


def _read_file(config: Path | None) -> dict[str, object]:
    if config is None:
        return {}
    try:
        return tomllib.loads(_absolute(config).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read the config file {config}: {error.strerror}. Check the path.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f'{config} is not valid TOML: {error}. Write UTF-8 lines such as country = "GB".') from None


def _read_environment() -> dict[str, object]:
    """`CASHCAST_SHIFT_METHOD`, or `CASHCAST_SHIFT__METHOD` as pydantic and Dask would spell it."""
    variables = {name.replace("__", "_"): text for name, text in os.environ.items() if text}
    keys = (key for key in setting_names(Settings) if variable_name(key) in variables)
    return {key: _read_value(variables[variable_name(key)]) for key in keys}


def _read_value(text: str) -> object:
    """A list or table in TOML or JSON. Anything else stays text, which validation converts by the setting's type."""
    if text.startswith(("[", "{")):
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(f"value = {text}")["value"]
        with suppress(json.JSONDecodeError):
            return json.loads(text)
    return text or None


def _address(key: str, address: str) -> str:
    if has_password(address):
        variable = variable_name(key)
        return conceal(address, variable if os.environ.get(variable) == address else f"{variable}_GIVEN")
    if relative := _RELATIVE_FILE.fullmatch(address):
        return f"{relative[1]}:///{_absolute(relative[2])}"
    if not address or "://" in address or address.startswith((ENVIRONMENT, SECRET_BLOCK, ":memory:")):
        return address
    return str(_absolute(address))


def _absolute(path: str | Path) -> Path:
    """Unlike `Path.expanduser`, this does not raise for an unknown user."""
    return Path(os.path.expanduser(path)).absolute()  # noqa: PTH111
