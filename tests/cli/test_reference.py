"""docs/reference.md says what the product does."""

import inspect
import json
import re
import shlex
from dataclasses import fields
from importlib import import_module
from pathlib import Path

import typer

import cashcast
from cashcast.cli.main import app
from cashcast.settings.forecasting import ForecastSettings
from cashcast.settings.operations import DEFAULTS, Settings
from cashcast.settings.validation import setting_names

PAGE = (Path(__file__).parents[2] / "docs" / "reference.md").read_text()
COMMANDS = {
    f"{name} {inner_name}".strip(): inner
    for name, command in typer.main.get_command(app).commands.items()
    for inner_name, inner in getattr(command, "commands", {"": command}).items()
}


def tables(first_header):
    """The rows of each table whose first column has this header."""
    bodies = re.findall(rf"^\| {first_header} \|.*\n\|-.*\n((?:\|.*\n)+)", PAGE, re.MULTILINE)
    return [[[cell.strip() for cell in line[1:-1].split(" | ")] for line in body.splitlines()] for body in bodies]


def names(cell):
    return re.findall("`(.*?)`", cell)


def test_lists_every_command_and_option():
    commands = [re.match("cashcast ([a-z ]*[a-z])", names(cell)[0])[1] for cell, _ in tables("Command")[0]]
    assert sorted(commands) == sorted(COMMANDS)
    with_a_store = ", ".join(COMMANDS.keys() - {"demo", "compile", "statespace"})
    rows = [(options, with_a_store, meaning) for options, meaning in tables("Common option")[0]]
    rows += [row for table in tables("Option") for row in table]
    listed = {
        (command, option.split()[0])
        for options, commands, _ in rows
        for option in names(options)
        for command in commands.split(", ")
    }
    real = {(name, each.opts[0]) for name, command in COMMANDS.items() for each in command.params}
    assert listed == {(name, option) for name, option in real if option.startswith("--") and name != "statespace"}


def test_the_examples_parse():
    examples = [shlex.split(line)[1:] for line in PAGE.splitlines() if line.startswith("cashcast ")]
    assert examples
    for name, *arguments in examples:
        assert COMMANDS[name].make_context(name, arguments).params


def test_lists_every_setting_with_its_default():
    forecasting, *others = (
        {key: default for keys, default, _ in table for key in names(keys)} for table in tables("Key")
    )
    operations = {key: default for table in others for key, default in table.items()}
    assert set(forecasting) == set(setting_names(ForecastSettings))
    assert set(forecasting | operations) == set(setting_names(Settings))
    for key, listed in (forecasting | operations).items():
        default = DEFAULTS.model_dump(mode="json")
        for part in key.split("."):
            default = default[part]
        assert listed.strip("`") == ("" if default in (None, [], {}) else json.dumps(default).strip('"')), key


def test_lists_the_python_call_and_its_result():
    arguments, attributes = (
        {name for cell, _ in tables(each)[0] for name in names(cell)} for each in ("Argument", "Attribute")
    )
    assert arguments == set(inspect.signature(cashcast.forecast).parameters)
    assert attributes == {field.name for field in fields(cashcast.Forecast) if not field.name.startswith("_")}


def test_lists_every_public_name():
    for module, listed in tables("Module")[0]:
        exported = import_module(names(module)[0]).__all__
        assert set(names(listed)) == set(exported) - {"FAMILY"}  # that is for the pipeline


def test_lists_the_flows_parameters():
    for entry, listed in tables("Entry point")[0]:
        module, _, name = names(entry)[0].rpartition(".")
        assert names(listed) == list(getattr(import_module(module), name).parameters.properties)
