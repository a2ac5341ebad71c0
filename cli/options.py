"""The options that several commands share. One that was not given is None, which leaves its setting alone."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from cashcast.settings.operations import Settings

_SETTINGS = "Settings"


def option(name: str, metavar: str | None, text: str, panel: str | None = None) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


Db = Annotated[
    str | None,
    option("--db", "DB", "The store, as a SQLite file or a URL. The default is $CASHCAST_DB, or else cashcast.db."),
]
Config = Annotated[Path | None, option("--config", "FILE.toml", "Read the settings from this file.", _SETTINGS)]
Set = Annotated[
    list[str] | None,
    option("--set", "KEY=VALUE", "Change a setting, such as shift.method=rolling. Repeat it for more.", _SETTINGS),
]
Workers = Annotated[
    int | None,
    option("--workers", "N", "Work on this many chunks at once. The default is one for each core.", _SETTINGS),
]
Dask = Annotated[
    str | None, option("--dask", "ADDRESS", "Work on the Dask cluster at this address, or on a 'local' one.", _SETTINGS)
]

Horizon = Annotated[
    int | None, option("--horizon", "H", "Forecast this many periods. The default is 28 days, 13 weeks or 12 months.")
]
Country = Annotated[
    str | None, option("--country", "CODE", "Use this country's public holidays, such as DE or GB-ENG.")
]
AsOf = Annotated[
    str | None,
    option("--as-of", "DATE", "Use no history after this day (YYYY-MM-DD). The default is the latest complete one."),
]
Freq = Annotated[
    str | None, option("--freq", "D|W|M", "Work in days, weeks or months. By default the history decides.")
]

Machines = Annotated[
    Path | None,
    option("--machines", "FILE", "Plan refills from this list of machines, with their balances and capacities."),
]
Placed = Annotated[
    Path | None, option("--placed", "FILE", "Count on these orders, which are placed and not yet delivered.")
]

RunId = Annotated[
    int | None, option("--run", "N", "Use this run from `cashcast runs`. The default is the published one.")
]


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
