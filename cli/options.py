"""The options that several commands share. One that was not given is None, which leaves its setting alone."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from cashcast.settings.operations import Settings

_SETTINGS = "Settings"
_INPUT = "Reading the history"


def option(name: str, metavar: str | None, text: str, panel: str | None = None) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


Db = Annotated[
    str | None,
    option("--db", "DB", "The store: a SQLite file or a SQLAlchemy URL. By default $CASHCAST_DB, else cashcast.db."),
]
Config = Annotated[Path | None, option("--config", "FILE.toml", "A file of settings.", _SETTINGS)]
Set = Annotated[
    list[str] | None, option("--set", "KEY=VALUE", "One setting, such as shift.method=rolling. Repeatable.", _SETTINGS)
]
Workers = Annotated[
    int | None, option("--workers", "N", "Chunks worked on at once. By default one for each core.", _SETTINGS)
]
Dask = Annotated[
    str | None, option("--dask", "ADDRESS", "Work on a Dask cluster: its scheduler's address, or 'local'.", _SETTINGS)
]

Horizon = Annotated[
    int | None, option("--horizon", "H", "Periods to forecast. By default 28 days, 13 weeks or 12 months.")
]
Country = Annotated[str | None, option("--country", "CODE", "Whose public holidays apply, such as DE or GB-ENG.")]
AsOf = Annotated[
    str | None,
    option("--as-of", "DATE", "The last period that may be used, as YYYY-MM-DD. By default the latest complete one."),
]
Freq = Annotated[str | None, option("--freq", "D|W|M", "Daily, weekly or monthly. By default inferred.")]

Id = Annotated[str | None, option("--id", "COL", "The column that names the series.", _INPUT)]
Date = Annotated[
    str | None, option("--date", "COL", "The column of dates or timestamps; or, in a file, YEAR,MONTH[,DAY].", _INPUT)
]
Value = Annotated[str | None, option("--value", "COL", "The column of amounts.", _INPUT)]
Levels = Annotated[str | None, option("--levels", "A,B", "The columns of the hierarchy, top first.", _INPUT)]
Timezone = Annotated[
    str | None, option("--timezone", "ZONE", "Sum timestamps by the days of this zone, such as Europe/London.", _INPUT)
]
Transactions = Annotated[bool, option("--transactions", None, "Rows are transactions: sum them by day.", _INPUT)]
Sheet = Annotated[str | None, option("--sheet", "NAME", "The sheet of a workbook, or 'all'.", _INPUT)]
Dayfirst = Annotated[bool, option("--dayfirst", None, "Read 1/4/2015 as 1 April.", _INPUT)]
Monthfirst = Annotated[bool, option("--monthfirst", None, "Read 1/4/2015 as 4 January.", _INPUT)]
Decimal = Annotated[str | None, option("--decimal", "MARK", "The decimal mark: a point or a comma.", _INPUT)]
Encoding = Annotated[str | None, option("--encoding", "NAME", "A text file's encoding, such as cp1252.", _INPUT)]
Name = Annotated[str | None, option("--name", "ID", "The id of a file that has no column of ids.", _INPUT)]
Where = Annotated[
    list[str] | None, option("--where", "COL=VALUE", "Keep only a file's rows that hold this. Repeatable.", _INPUT)
]
Counter = Annotated[
    bool, option("--counter", None, "A file's values are readings of a counter that restarts at each refill.", _INPUT)
]
Negate = Annotated[bool, option("--negate", None, "Payouts are written as negative numbers.", _INPUT)]
Start = Annotated[str | None, option("--start", "DATE", "The date of a file's first numbered period.", _INPUT)]
Uptime = Annotated[
    str | None, option("--uptime", "COL", "The share of each day on which the machine could pay.", _INPUT)
]
Hierarchy = Annotated[
    Path | None, option("--hierarchy", "FILE", "A second file that gives each series its levels.", _INPUT)
]

SourceDb = Annotated[
    str | None, option("--source-db", "URL", "Your own database. It is only read. By default the store's.", _INPUT)
]
SourceTable = Annotated[str | None, option("--source-table", "TABLE", "Your own table or view of history.", _INPUT)]
SourceQuery = Annotated[str | None, option("--source-query", "SQL", "A SELECT in place of the table.", _INPUT)]

Machines = Annotated[Path | None, option("--machines", "FILE", "Each machine's balance and capacity, to plan refills.")]
Placed = Annotated[Path | None, option("--placed", "FILE", "The orders that are placed and not yet delivered.")]

RunId = Annotated[int | None, option("--run", "N", "A run that `cashcast runs` lists. By default the published one.")]


@dataclass(frozen=True)
class SettingsOptions:
    """The options of every command that uses the store."""

    db: Db = None
    config: Config = None
    assignments: Set = None

    def load(self, flags: Mapping[str, object] | None = None) -> "Settings":
        """`flags` are the command's other options, by the keys of their settings."""
        from cashcast.settings.loading import load_settings

        return load_settings(self.config, self.assignments or (), {"db": self.db, **(flags or {})})


@dataclass(frozen=True)
class ForecastOptions:
    """The options of the commands that forecast. Each has the name of its setting."""

    horizon: Horizon = None
    country: Country = None
    as_of: AsOf = None
    freq: Freq = None
    workers: Workers = None
    dask: Dask = None

    @property
    def flags(self) -> dict[str, object]:
        return asdict(self)
