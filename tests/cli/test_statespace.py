import pandas as pd
import pytest
import typer
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

from cashcast import InputError
from cashcast.cli.statespace import statespace
from cashcast.models.statespace import Options, fit, tabulate
from tests.models.statespace.examples import first_example

app = typer.Typer()
app.command()(statespace)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, table=None):
        (first_example() if table is None else table).to_csv("in.csv", index=False)
        result = CliRunner().invoke(app, ["in.csv", "--out", "out", *arguments], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result

    return run


def test_the_manuals_first_example(run, tmp_path):
    result = run("--var", "x,y", "--diff", "1", "--lead", "10")
    forecasts = pd.read_csv("out/forecasts.csv")
    assert " ".join(forecasts.columns) == "x x_forecast x_residual x_se y y_forecast y_residual y_se"
    assert len(forecasts) == 211
    last = forecasts.iloc[-1].dropna().tolist()
    assert last == pytest.approx([41.3332, 6.89383, 64.0572, 7.42114], abs=5e-5)
    assert {"autoregressions.csv", "model.csv", "parameters.csv"} < {path.name for path in (tmp_path / "out").iterdir()}
    assert "0.129995" in result.stdout
    assert "41.3332" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        (["--var", "x(1,4) y(1)"], Options(differences={"x": [1, 4], "y": [1]})),
        (["--var", "x(0)", "--var", "y", "--diff", "1", "--nocenter"], Options(differences={"y": [1]}, center=False)),
        (
            ["--var", "x(1),y(1)", "--form", "x=2,y=1", "--restrict", "f(2,3)=0 G(3,2) = .2", "--residest"],
            Options(
                differences=[1], form={"x": 2, "y": 1}, restrict={"F(2,3)": 0, "G(3,2)": 0.2}, estimator="residuals"
            ),
        ),
        (
            ["--var=x,y", "--diff=1", "--initial=F(2,1)=0,F(2,2)=-1e-1", "--klag=4", "--maxit=2"],
            Options(differences=[1], initial={"F(2,1)": 0, "F(2,2)": -0.1}, klag=4, maxit=2),
        ),
        (
            ["--var=x,y", "--diff=1", "--armax=1", "--pastmin=3", "--sigcorr=0", "--dimmax=4", "--noest"],
            Options(differences=[1], armax=1, pastmin=3, sigcorr=0, dimmax=4, estimator="preliminary"),
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::cashcast.InputWarning")
def test_flags_give_what_the_python_options_do(run, arguments, options):
    assert run(*arguments, "--id=t", "--lead=6", "--back=2", "--minic", "--noprint").stdout == ""
    expected = tabulate(fit(first_example(), ["x", "y"], options, id="t"), lead=6, back=2, minic=True)
    for name in ("forecasts", "autoregressions", "model"):
        assert_frame_equal(pd.read_csv(f"out/{name}.csv"), getattr(expected, name), check_dtype=False)


def test_groups_and_dates(run):
    dated = first_example().assign(t=pd.date_range("2000-01-31", periods=201, freq="ME").strftime("%d/%m/%Y"))
    table = pd.concat([dated.assign(atm="007"), dated[:150].assign(atm="7"), dated[:3].assign(atm="new")])
    table = table.rename(columns={"x": "cash (1)", "y": "cash out"})
    result = run(
        "--var=cash (1),cash out", "--diff=1", "--by=atm", "--id=t", "--interval=month", "--lead=1", table=table
    )
    last = pd.read_csv("out/forecasts.csv", dtype=str).groupby("atm")["t"].last()
    assert last.to_dict() == {"007": "2016-10-31", "7": "2012-07-31"}
    assert pd.read_csv("out/model.csv", dtype=str)["atm"].unique().tolist() == ["007", "7"]
    assert "== atm=007 ==" in result.stdout
    assert "atm=new is left out" in result.stderr


def test_no_convergence_is_a_warning(run):
    assert "Warning: The estimates had not converged" in run("--var=x,y", "--diff=1", "--maxit=1").stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--var=x,z"], "Unknown column 'z'"),
        (["--var=x,x"], "named twice"),
        (["--var="], "no variable"),
        (["--var=x,t", "--diff=1"], "'t' is constant after differencing"),
        (["--var=x", "--diff=-1"], "Cannot read the differences"),
        (["--var=x", "--form=x"], "Cannot read --form"),
        (["--var=x", "--form=x=1.5"], "whole number"),
        (["--var=x", "--restrict=F(1,1)=a"], "Cannot read --restrict"),
        (["--var=x", "--back=999"], "back must be"),
        (["--var=x", "--interval=day"], "--id"),
        (["--var=x", "--out=in.csv"], "Cannot make the folder"),
    ],
)
def test_bad_input_writes_nothing(run, tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        run(*arguments)
    assert not (tmp_path / "out").exists()


def test_the_input_is_never_overwritten(tmp_path):
    first_example().to_csv(source := tmp_path / "model.csv", index=False)
    result = CliRunner().invoke(app, [str(source), "--var=x", f"--out={tmp_path}"])
    assert "would overwrite" in str(result.exception)
    assert list(tmp_path.iterdir()) == [source]
