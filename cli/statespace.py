"""`cashcast statespace`: Akaike's procedure on the columns of a file."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast, get_args

import typer

from cashcast.cli.console import say, tell, warn
from cashcast.cli.options import option
from cashcast.errors import InputError, InputWarning
from cashcast.models.statespace import statements
from cashcast.models.statespace.options import Estimator, Interval, Options, Printout

if TYPE_CHECKING:
    from cashcast.models.statespace.tables import Tables

_DATA, _FORM, _FIT, _PRINT = "Data", "Choosing the state", "Estimation", "Printing"
_INTERVALS = f"The spacing of the dates: {', '.join(get_args(Interval))}. By default inferred."
_OF_A_GROUP = re.compile(r"(?P<group>[^:]+=.*?)(: | is left out\. )")


def _tuning(name: str, text: str, panel: str) -> Any:
    return typer.Option(f"--{name}", metavar="N", help=text, rich_help_panel=panel)


def statespace(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A row for each period, a column for each variable.")],
    var: Annotated[list[str], option("--var", "X,Y", "The variables, inputs first. 'x(1,12)' differences one.")],
    diff: Annotated[str | None, option("--diff", "1,12", "Periods to difference every variable by, in turn.")] = None,
    lead: Annotated[int, option("--lead", "N", "Periods to forecast.")] = 0,
    back: Annotated[int, option("--back", "N", "Start the forecasts this many periods before the end.")] = 0,
    out: Annotated[Path | None, option("--out", "FOLDER", "Where to write forecasts.csv and the other tables.")] = None,
    minic: Annotated[bool, option("--minic", None, "Write only the autoregression with the least AIC.")] = False,
    id: Annotated[str | None, option("--id", "COL", "The column that numbers or dates the rows.", _DATA)] = None,
    interval: Annotated[Interval | None, option("--interval", "UNIT", _INTERVALS, _DATA)] = None,
    intper: Annotated[int | None, option("--intper", "N", "Intervals from one row to the next.", _DATA)] = None,
    by: Annotated[list[str] | None, option("--by", "A,B", "Fit each group of rows on its own.", _DATA)] = None,
    nocenter: Annotated[bool, option("--nocenter", None, "Do not subtract the means.", _DATA)] = False,
    sheet: Annotated[str | None, option("--sheet", "NAME", "The sheet of a workbook.", _DATA)] = None,
    encoding: Annotated[str | None, option("--encoding", "NAME", "The encoding of a text file.", _DATA)] = None,
    decimal: Annotated[str | None, option("--decimal", "MARK", "The decimal mark: a point or a comma.", _DATA)] = None,
    dayfirst: Annotated[bool | None, option("--dayfirst/--monthfirst", None, "How to read 1/4/2015.", _DATA)] = None,
    armax: Annotated[int, _tuning("armax", "The highest order of autoregression.", _FORM)] = Options.armax,
    pastmin: Annotated[int, _tuning("pastmin", "The fewest lags of the past.", _FORM)] = Options.pastmin,
    dimmax: Annotated[int, _tuning("dimmax", "The largest state vector.", _FORM)] = Options.dimmax,
    sigcorr: Annotated[float, _tuning("sigcorr", "The penalty on a larger state.", _FORM)] = Options.sigcorr,
    form: Annotated[list[str] | None, option("--form", "X=2,Y=1", "Times a variable is in the state.", _FORM)] = None,
    restrict: Annotated[list[str] | None, option("--restrict", "F(2,3)=0", "Fix elements of F or G.", _FIT)] = None,
    initial: Annotated[list[str] | None, option("--initial", "G(3,1)=1", "Starting values.", _FIT)] = None,
    residest: Annotated[bool, option("--residest", None, "Least squares on the residuals.", _FIT)] = False,
    noest: Annotated[bool, option("--noest", None, "Stop at the preliminary estimates.", _FIT)] = False,
    klag: Annotated[int, _tuning("klag", "Lags in the approximate likelihood.", _FIT)] = Options.klag,
    maxit: Annotated[int, _tuning("maxit", "The most iterations.", _FIT)] = Options.maxit,
    dettol: Annotated[float, _tuning("dettol", "Relative tolerance of the determinant.", _FIT)] = Options.dettol,
    parmtol: Annotated[float, _tuning("parmtol", "Relative tolerance of the parameters.", _FIT)] = Options.parmtol,
    singular: Annotated[float, _tuning("singular", "The least scaled pivot.", _FIT)] = Options.singular,
    printout: Annotated[Printout, option("--printout", None, "Detail of the autoregressions.", _PRINT)] = "short",
    lagmax: Annotated[int, _tuning("lagmax", "Lags of the autocorrelations.", _PRINT)] = Options.lagmax,
    cancorr: Annotated[bool, option("--cancorr", None, "Print the canonical correlations.", _PRINT)] = False,
    itprint: Annotated[bool, option("--itprint", None, "Print the iterations.", _PRINT)] = False,
    covb: Annotated[bool, option("--covb", None, "Print the covariance of the estimates.", _PRINT)] = False,
    noprint: Annotated[bool, option("--noprint", None, "Print only warnings.", _PRINT)] = False,
) -> None:
    """Identify, fit and forecast a state space model of several series by Akaike's method, as PROC STATESPACE does."""
    from cashcast.files import ReadOptions, read_table
    from cashcast.models.statespace import fit, fit_groups, summarize, tabulate
    from cashcast.models.statespace.groups import group_label
    from cashcast.models.statespace.tables import stack_groups

    table = read_table(file, ReadOptions(sheet=sheet, encoding=encoding, decimal=decimal, dayfirst=dayfirst))
    variables = statements.variables(var, diff, table.columns)
    names, groups = [name for name, _ in variables], statements.column_names(by or (), table.columns)
    estimator: Estimator = "preliminary" if noest else "residuals" if residest else "likelihood"
    options = Options(
        differences=dict(variables),
        center=not nocenter,
        lagmax=lagmax,
        armax=armax,
        pastmin=pastmin,
        dimmax=dimmax,
        sigcorr=sigcorr,
        form=cast(dict[str, int], statements.assignments("--form", form or (), "x=2,y=1")),
        restrict=statements.assignments("--restrict", restrict or (), "F(2,3)=0 G(3,1)=0"),
        initial=statements.assignments("--initial", initial or (), "F(2,3)=0 G(3,1)=0"),
        estimator=estimator,
        klag=klag,
        maxit=maxit,
        dettol=dettol,
        parmtol=parmtol,
        singular=singular,
    )
    with _warnings_told():
        if groups:
            fits = fit_groups(table, names, options, by=groups, id=id, interval=interval, intper=intper)
        else:
            fits = {(): fit(table, names, options, id=id, interval=interval, intper=intper)}
        tables = {key: tabulate(each, lead=lead, back=back, minic=minic) for key, each in fits.items()}
        if out is not None:
            _write(stack_groups(tables, groups), out, file)
        if noprint:
            return
        for key, each in fits.items():
            text = summarize(each, lead=lead, back=back, printout=printout, cancorr=cancorr, itprint=itprint, covb=covb)
            say(f"== {group_label(groups, key)} ==\n\n{text}\n" if groups else text)
    if out is not None:
        tell(f"Wrote forecasts.csv and the model's tables to {out}")


@contextmanager
def _warnings_told() -> Iterator[None]:
    """Warnings come last, where a long summary cannot scroll them away."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield
    for text in _folded(str(each.message) for each in caught):
        warn(text)


def _folded(texts: Iterable[str]) -> Iterator[str]:
    """Groups' warnings that differ only in their numbers are said once, and the other groups are named after it."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for text in texts:
        group = found["group"] if (found := _OF_A_GROUP.match(text)) else ""
        kinds.setdefault(re.sub(r"\d+", "", text.removeprefix(group)) if group else text, []).append((group, text))
    for (_, text), *others in kinds.values():
        names = "; ".join(group for group, _ in others)
        yield f"{text} Likewise for {len(others):,} more: {names}." if names else text


def _write(tables: "Tables", folder: Path, source: Path) -> None:
    from cashcast.files import write_table

    paths = {each.name: folder / f"{each.name}.csv" for each in fields(tables)}
    if any(path.exists() and path.samefile(source) for path in paths.values()):
        raise InputError(f"The results would overwrite {source}. Give another folder as --out.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}. Give another as --out.") from error
    for name, path in paths.items():
        write_table([getattr(tables, name)], path)
