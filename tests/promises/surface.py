"""The public surface of the installed cashcast, as short statements that a later version must leave true."""

import inspect
import json
import re
import sqlite3
from contextlib import closing
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import typer

import cashcast
from cashcast.cli.main import app
from cashcast.settings.operations import DEFAULTS
from cashcast.settings.section import Section

DOCS = Path(cashcast.__file__).resolve().parents[1] / "docs"
BOOKKEEPING = {
    *(f"cashcast_{name}" for name in ("history", "histories", "publication", "saves", "alembic_version")),
    *(f"cashcast_{name}" for name in ("book", "book_balances", "book_terms")),
}


def statements(store, is_public=lambda name: True):
    """`store` is a SQLite store of this version. `is_public` chooses among a class's or module's members."""
    return {*commands(), *settings(), *columns(store), *python(is_public)}


def breaks(promised, found):
    """What is no longer true, and what a released command or call has begun to require."""
    demands = {each for each in found - promised if " requires " in each and each.split(" requires ")[0] in promised}
    lost = {each for each in promised - found if " requires " not in each}
    return sorted([*(f"no longer: {each}" for each in lost), *(f"now: {each}" for each in demands)])


def commands():
    return _command("cashcast", typer.main.get_command(app))


def _command(name, command):
    yield name
    for inner_name, inner in getattr(command, "commands", {}).items():
        yield from _command(f"{name} {inner_name}", inner)
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    hints = get_type_hints(command.callback) if command.callback else {}
    for each in command.params:
        words = [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts + each.secondary_opts
        for word in words:
            yield f"{name} {word} {'is a flag' if getattr(each, 'is_flag', False) else 'takes a value'}"
            yield from (f"{name} {word} accepts {choice}" for choice in _choices(hints[each.name]))
            if each.multiple or each.nargs == -1:
                yield f"{name} {word} may be repeated"
            if each.required:
                yield f"{name} requires {word}"
                continue
            yield f"{name} {word} is optional"
            if each.default:
                yield f"{name} {word} defaults to {each.default}"


def settings(section=DEFAULTS, prefix=""):
    defaults = section.model_dump(mode="json", by_alias=True)
    for name, field in type(section).model_fields.items():
        key = field.alias or name
        if isinstance(field.default, Section):
            yield from settings(field.default, f"{prefix}{key}.")
        else:
            yield f"setting {prefix}{key} defaults to {json.dumps(defaults[key])}"
            yield from (f"setting {prefix}{key} accepts {choice}" for choice in _choices(field.annotation))


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [choice for each in get_args(annotation) for choice in _choices(each)]


def columns(store):
    for relation, types in relations(store).items():
        yield from (f"column {relation}.{name} is {kind}" for name, kind in types.items())


def relations(store):
    """The columns of each public table and view, with their types."""
    with closing(sqlite3.connect(store)) as connection:
        listed = connection.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')").fetchall()
        return {
            name: dict(connection.execute("SELECT name, type FROM pragma_table_info(?)", [name]))
            for (name,) in listed
            if name.startswith(("cashcast_", "latest_")) and name not in BOOKKEEPING
        }


def python(is_public):
    """The names are those in the reference's tables of modules and of flows."""
    page = (DOCS / "reference.md").read_text()
    for module, names in re.findall(r"^\| `(cashcast(?:\.models[\w.]*)?)` \| (.*) \|$", page, re.MULTILINE):
        for name in re.findall(r"`(\w+)`", names):
            yield from python_object(f"{module}.{name}", getattr(import_module(module), name), is_public)
    for module, name in re.findall(r"^\| `(cashcast\.flows\.\w+)\.(\w+)` \|", page, re.MULTILINE):
        yield from python_object(f"{module}.{name}", getattr(import_module(module), name).fn, is_public)


def python_object(name, value, is_public=lambda name: True):
    yield name
    value = getattr(value, "py_func", value)
    if inspect.isclass(value) and issubclass(value, Exception):
        yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-2])
        return
    if callable(value):
        yield from _signature(name, value)
    if is_dataclass(value):
        yield from (f"{name}.{field.name}" for field in fields(value) if not field.name.startswith("_"))
    if inspect.isclass(value) or inspect.ismodule(value):
        home = value.__name__ if inspect.ismodule(value) else None
        for member, inner in inspect.getmembers(value):
            own = home is None or getattr(inner, "__module__", None) == home
            if own and not member.startswith("_") and is_public(member):
                yield from (
                    python_object(f"{name}.{member}", inner, is_public) if callable(inner) else [f"{name}.{member}"]
                )


def _signature(name, function):
    for position, each in enumerate(inspect.signature(function).parameters.values(), 1):
        if each.name.startswith("_"):
            continue
        if each.kind != each.KEYWORD_ONLY:
            yield f"{name} takes {each.name} at position {position}"
        if each.kind != each.POSITIONAL_ONLY:
            yield f"{name} takes {each.name} by name"
        if each.default is each.empty:
            yield f"{name} requires {each.name}"
        elif isinstance(each.default, None | int | float | str | tuple):
            yield f"{name} defaults {each.name} to {each.default!r}"
