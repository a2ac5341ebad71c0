"""The options that say where the history is and how to read it, for `ingest`, `run` and `backtest`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cashcast.cli.console import warn
from cashcast.cli.options import option
from cashcast.errors import InputError

if TYPE_CHECKING:
    from cashcast.files import ReadOptions
    from cashcast.settings.operations import Settings


def _option(name: str, metavar: str | None, text: str) -> Any:
    return option(name, metavar, text, "Reading the history")


Sheet = Annotated[str | None, _option("--sheet", "NAME", "The sheet of a workbook, or 'all'.")]
Dayfirst = Annotated[bool, _option("--dayfirst", None, "Read 1/4/2015 as 1 April.")]
Monthfirst = Annotated[bool, _option("--monthfirst", None, "Read 1/4/2015 as 4 January.")]
Decimal = Annotated[str | None, _option("--decimal", "MARK", "The decimal mark: a point or a comma.")]
Encoding = Annotated[str | None, _option("--encoding", "NAME", "A text file's encoding, such as cp1252.")]


@dataclass(frozen=True)
class ColumnOptions:
    """One option for each field of `HistoryColumns`."""

    id: Annotated[
        str | None, _option("--id", "COL", "The column that names the series; or several, such as atm,cassette.")
    ] = None
    date: Annotated[
        str | None, _option("--date", "COL", "The column of dates or timestamps; or, in a file, YEAR,MONTH[,DAY].")
    ] = None
    value: Annotated[str | None, _option("--value", "COL", "The column of amounts paid out.")] = None
    levels: Annotated[str | None, _option("--levels", "A,B", "The columns of the hierarchy, top first.")] = None
    deposits: Annotated[
        str | None, _option("--deposits", "COL", "The cash paid in, which goes back into the same machine.")
    ] = None
    predictors: Annotated[
        str | None, _option("--predictors", "A,B", "Columns of numbers, or of yes and no, that are known ahead.")
    ] = None
    uptime: Annotated[str | None, _option("--uptime", "COL", "The time for which the machine could pay.")] = None
    downtime: Annotated[
        str | None, _option("--downtime", "COL", "The time for which it could not, in place of --uptime.")
    ] = None
    uptime_unit: Annotated[
        str | None, _option("--uptime-unit", "UNIT", "share, percent, hours or minutes. By default it is worked out.")
    ] = None
    timezone: Annotated[
        str | None, _option("--timezone", "ZONE", "Sum timestamps by the days of this zone, such as Europe/London.")
    ] = None
    transactions: Annotated[bool, _option("--transactions", None, "Rows are transactions: sum them by day.")] = False
    negate: Annotated[bool, _option("--negate", None, "Payouts are written as negative numbers.")] = False


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    """The user's own table, and the columns of that or of the files."""

    source_db: Annotated[
        str | None, _option("--source-db", "URL", "Your own database. It is only read. By default the store's.")
    ] = None
    source_table: Annotated[str | None, _option("--source-table", "TABLE", "Your own table or view of history.")] = None
    source_query: Annotated[str | None, _option("--source-query", "SQL", "A SELECT in place of the table.")] = None
    columns: ColumnOptions

    @property
    def flags(self) -> dict[str, object]:
        """Those that were given, by the keys of their settings."""
        relation = {"db": self.source_db, "table": self.source_table, "query": self.source_query}
        return {f"source.{name}": value for name, value in _given(relation | asdict(self.columns)).items()}

    def warn_if_unused(self, settings: "Settings") -> None:
        if self.flags and not settings.source.is_given:
            names = ", ".join(key.replace("source.", "--").replace("_", "-") for key in self.flags)
            warn(f"Ignoring {names}: no file or source table is being read, and the store's history is used as it is.")


@dataclass(frozen=True)
class FileOptions:
    """The options that apply only to files."""

    hierarchy: Annotated[
        Path | None, _option("--hierarchy", "FILE", "A second file that gives each series its levels.")
    ] = None
    sheet: Sheet = None
    dayfirst: Dayfirst = False
    monthfirst: Monthfirst = False
    decimal: Decimal = None
    encoding: Encoding = None
    name: Annotated[str | None, _option("--name", "ID", "The id of a file that has no column of ids.")] = None
    where: Annotated[
        list[str] | None, _option("--where", "COL=VALUE", "Keep only a file's rows that hold this. Repeatable.")
    ] = None
    counter: Annotated[
        bool, _option("--counter", None, "A file's values are readings of a counter that restarts at each refill.")
    ] = False
    start: Annotated[
        str | None, _option("--start", "DATE", "The first date of a file with numbered periods or no years.")
    ] = None

    def read_options(self, columns: ColumnOptions, freq: str | None = None) -> "ReadOptions":
        from cashcast.files import ReadOptions

        given = _given(asdict(self) | asdict(columns))
        for name in ("hierarchy", "monthfirst"):
            given.pop(name, None)
        return ReadOptions(**given | {"dayfirst": date_order(self.dayfirst, self.monthfirst), "freq": freq})

    def check_beside(self, source: SourceOptions, has_file: bool) -> None:
        """For a command whose history may come from files, from a table or from the store."""
        self.read_options(source.columns)
        if (has_file or self.hierarchy) and (source.source_db or source.source_table or source.source_query):
            raise InputError("The history comes from files or from your own table, not both. Leave out one of them.")
        if not has_file and (self.name or self.where or self.counter or self.start):
            raise InputError(
                "--name, --where, --counter and --start apply only to a FILE, and there is none. "
                "For your own table, do the same in --source-query."
            )
        if not has_file and not self.hierarchy and _given(asdict(self)):
            warn("--sheet, --dayfirst, --monthfirst, --decimal and --encoding apply only to a FILE, and there is none.")


def warn_of_table_settings(settings: "Settings", columns: ColumnOptions) -> None:
    """A file's columns are named by flags. Someone who names them in the settings, with no table, expects otherwise."""
    chosen = settings.source.model_dump(exclude_defaults=True).keys() - _given(asdict(columns)).keys()
    if chosen and not settings.source.is_given:
        keys = ", ".join(f"source.{name}" for name in sorted(chosen))
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in sorted(chosen))
        warn(f"Ignoring {keys}: these settings describe a table. For a file, pass {flags}.")


def date_order(dayfirst: bool, monthfirst: bool) -> bool | None:
    """Whether the day comes first; None if neither flag was given."""
    if dayfirst and monthfirst:
        raise InputError("--dayfirst and --monthfirst contradict each other. Give one.")
    return dayfirst if dayfirst or monthfirst else None


def _given(options: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in options.items() if value is not None and value is not False}
