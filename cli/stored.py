"""What `export` and `report` read."""

from pathlib import Path

from cashcast.errors import InputError
from cashcast.runs import Run, RunKind
from cashcast.sql import Store


def chosen_run(store: Store, run_id: int | None, kind: RunKind = "forecast") -> Run:
    """By default the published forecast, or the latest backtest."""
    if run_id is not None:
        run = store.run(run_id)
        if (run.kind, run.status) != (kind, "succeeded"):
            raise InputError(f"Run {run.id} ({run.kind}, {run.status}) is not a finished {kind}. See `cashcast runs`.")
        return run
    if kind == "forecast" and (published := store.published_run()):
        return published
    latest = next((each for each in store.runs(kind) if each.status == "succeeded"), None)
    if latest is None:
        command = "run" if kind == "forecast" else "backtest"
        raise InputError(f"There is no finished {kind} in {store}. Make one with `cashcast {command}`.")
    if kind == "forecast":
        raise InputError(f"No run in {store} is published. For the latest one, give --run {latest.id}.")
    return latest


def refuse_overwrite(store: Store, out: Path) -> None:
    if out.resolve() == Path(str(store)).resolve():
        raise InputError(f"{out} is the store itself. Give --out another name.")
