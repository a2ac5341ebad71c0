"""The orders as a carrier wants them."""

import pandas as pd


def order_sheet(orders: pd.DataFrame, groups: "pd.Series[str] | None") -> pd.DataFrame:
    """By day and group, with a column for each denomination, figures rounded, and the long reason last.

    `groups` gives the parent of each machine, by its id.
    """
    mixes: list[dict[str, str]] = [
        dict(pair.split("=") for pair in mix.split(", ") if pair) for mix in orders["notes"].fillna("")
    ]
    notes = sorted({note for mix in mixes for note in mix}, key=float)
    counts = pd.DataFrame(mixes, orders.index, notes).fillna(0).astype("int64").add_prefix("notes_of_")
    sheet = pd.concat([orders[["series_id", "date", "load"]], counts], axis=1)
    if groups is not None:
        sheet.insert(1, "group", orders["series_id"].map(groups).astype("str"))
    rest = orders.drop(columns=[*sheet, "notes", "reason"], errors="ignore")
    sheet = sheet.join(rest.round({"expected_return": 2, "risk_if_skipped": 4})).assign(reason=orders["reason"])
    return sheet.sort_values([name for name in ("date", "group", "series_id") if name in sheet])
