"""The orders as a carrier wants them."""

import pandas as pd


def order_sheet(orders: pd.DataFrame, groups: "pd.Series[str] | None") -> pd.DataFrame:
    """The rows go by day and group, with a site's machines together. `groups` gives each machine's parent.

    Each denomination has a column, the figures are rounded, and the long reason comes last.
    """
    place = orders[["series_id"]].copy()
    if groups is not None:
        place["group"] = orders["series_id"].map(groups).astype("str")
    for name in ("site", "currency"):
        if orders[name].notna().any():
            place[name] = orders[name]
    rest = orders.drop(columns=["series_id", "site", "currency", "date", "load", "notes", "reason"])
    rest = rest.round({"expected_return": 2, "risk_if_skipped": 4})
    sheet = pd.concat([place, orders[["date", "load"]], _note_counts(orders["notes"]), rest, orders["reason"]], axis=1)

    # A site stands where its first machine would, even if its machines are in different groups.
    sheet = sheet.sort_values([name for name in ("date", "group", "series_id") if name in sheet], ignore_index=True)
    if "site" not in sheet:
        return sheet
    rank = sheet.index.to_series()
    rank_of_site = rank.groupby([sheet["date"], sheet["site"]]).transform("min").fillna(rank)
    return sheet.take(rank_of_site.to_numpy().argsort(kind="stable"))


def _note_counts(notes: "pd.Series[str]") -> pd.DataFrame:
    """From cells such as `20=300, 50=80`."""
    mixes = [dict(pair.split("=") for pair in mix.split(", ")) if isinstance(mix, str) else {} for mix in notes]
    denominations = sorted({note for mix in mixes for note in mix}, key=float)
    return pd.DataFrame(mixes, notes.index, denominations).fillna("0").astype("int64").add_prefix("notes_of_")
