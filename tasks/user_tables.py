"""A user's table from where the settings say that it is: a file, or a table of their database. It needs no Prefect."""

from pathlib import Path

from cashcast import sql
from cashcast.errors import InputError
from cashcast.events import EVENTS
from cashcast.files.options import ReadOptions
from cashcast.files.user_tables import read_user_table
from cashcast.history import Source
from cashcast.settings.operations import Settings
from cashcast.tasks.databases import existing_store, reveal
from cashcast.user_tables import Form, UserTable

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")  # a run's sheet must not hinder a later plan from a CSV file


def find_user_table(form: Form, file: Path | None, table: str | None, settings: Settings) -> UserTable | None:
    """The rows of the file or of the table, or None if neither is given."""
    if file:
        return _read_file(form, file, settings)
    if table:
        schema = None if settings.source.db else settings.db_schema
        return form.read(sql.read_table(reveal(settings.source.db or settings.db), table, schema), lenient=True)
    return None


def find_source(settings: Settings) -> Source | None:
    """The user's own table of history, or else the store's history. None if there is neither."""
    if settings.source.is_given:
        return sql.TableSource(reveal(settings.source.db or settings.db), **settings.source.model_dump(exclude={"db"}))
    store = existing_store(settings)
    return store.source() if store and store.has_history() else None


def _read_file(form: Form, file: Path, settings: Settings) -> UserTable:
    """The readers of cells advise the flags of the history's file, so their advice is put as it holds for this one."""
    refill, is_machines = settings.refill, form.setting == "refill.columns"
    sheet = refill.sheet if is_machines and file.suffix.lower() in _WORKBOOKS else None
    options = ReadOptions(decimal=refill.decimal, dayfirst=refill.dayfirst, sheet=sheet)
    advice = {
        "Name it with --encoding": f"Save {file.name} as UTF-8",
        "--dayfirst or --monthfirst": "--dayfirst or --monthfirst, or set refill.dayfirst to true or false",
        "Pick one with --sheet": "Pick one with --sheet or refill.sheet" if is_machines else "Save one on its own",
    }
    if form is EVENTS:
        options = ReadOptions()
        advice = {
            "Pass --dayfirst or --monthfirst": "Write them as YYYY-MM-DD",
            "; or, if the year is last, pass --dayfirst or --monthfirst": "",
        } | advice
    try:
        return read_user_table(file, form, options)
    except InputError as error:
        message = str(error)
        for general, particular in advice.items():
            message = message.replace(general, particular)
        raise InputError(message) from None
