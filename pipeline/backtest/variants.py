"""The `settings`, `compare` and `machines` of `cashcast.backtest`, as the variants to score and to replay."""

from collections.abc import Mapping

from cashcast.errors import InputError
from cashcast.pipeline.arguments import as_frame, as_mapping, read_settings
from cashcast.pipeline.backtest.refills import RefillVariant
from cashcast.pipeline.backtest.schedule import Variant
from cashcast.pipeline.refills.machines import read_machines
from cashcast.policies import REFERENCE
from cashcast.settings.refills import RefillSettings
from cashcast.settings.section import Section
from cashcast.settings.validation import validate


class _OfRefills(Section):
    refill: RefillSettings = RefillSettings()


def read_variants(
    settings: object, compare: object, machines: object, **arguments: object
) -> tuple[list[Variant], list[RefillVariant]]:
    """Each list starts with the settings as they are. There is nothing to replay unless refills are asked about.

    A change that has only `refill.` settings, or other `machines`, is replayed. One that has none of them is scored.
    """
    of_forecast, of_refills = _split(as_mapping(settings, "settings"))
    chosen = read_settings(of_forecast, **arguments)
    scored, replayed = [Variant(REFERENCE, chosen)], [_refill_variant(Variant(REFERENCE, chosen), machines, of_refills)]
    for name, changes in as_mapping(compare, "compare").items():
        if not isinstance(changes, Mapping):
            raise InputError(f"`compare` needs a name for each change, such as {{'other': {{{name!r}: {changes!r}}}}}.")
        forecast_changes, refill_changes = _split({key: new for key, new in changes.items() if key != "machines"})
        variant = Variant(str(name), read_settings(chosen.model_dump(), forecast_changes))
        if is_replayed := bool(refill_changes) or "machines" in changes:
            replayed.append(_refill_variant(variant, changes.get("machines", machines), of_refills, refill_changes))
        if forecast_changes or not is_replayed:
            scored.append(variant)
    return scored, replayed if machines is not None or len(replayed) > 1 else []


def _split(settings: Mapping[str, object]) -> tuple[dict[str, object], dict[str, object]]:
    """The forecast's settings, and those of refills."""
    of_refills = {key: value for key, value in settings.items() if str(key).partition(".")[0] == "refill"}
    return {key: value for key, value in settings.items() if key not in of_refills}, of_refills


def _refill_variant(variant: Variant, machines: object, *layers: Mapping[str, object]) -> RefillVariant:
    terms = validate(_OfRefills, *layers).refill
    if terms.is_given:
        raise InputError("cashcast.backtest reads no file or table: pass a DataFrame, in `machines`.")
    listed = None if machines is None else read_machines(as_frame(machines, "machines"), terms, balances=False)
    return RefillVariant(variant.name, variant.settings, terms, listed)
