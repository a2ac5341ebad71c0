"""The fleet's recent history and forecast, as an image that needs no file server."""

import base64
import io
from datetime import date
from typing import Any
from xml.etree.ElementTree import Element

import leather
import numpy as np
import pandas as pd

from cashcast.tasks.monitoring.markdown import amount

_WIDTH, _HEIGHT = 800, 400
_DATE_TICKS = 6
_INK, _BLUE, _PALE_BLUE = "#444b54", "#1565c0", "#c3daf5"


class _Band(leather.Line):  # type: ignore[misc]
    """A line that goes out along one edge and back along the other, filled."""

    def to_svg(self, *layout: Any) -> Element:
        group: Element = super().to_svg(*layout)
        for path in group:
            path.set("fill", path.attrib["stroke"])
        return group


class _Days(leather.Linear):  # type: ignore[misc]
    """From the first day to the last. leather would widen the axis to round numbers."""

    def __init__(self, first: int, last: int) -> None:
        super().__init__(first, last)
        self._first, self._span = first, last - first

    def project(self, day: int, left: float, right: float) -> float:
        return left + (right - left) * (day - self._first) / self._span


def fleet_chart(history: "pd.Series[float]", forecast: pd.DataFrame) -> str:
    """A `data:` URL of an SVG. `history` is indexed by date; `forecast` has `date`, `mean`, `q05` and `q95`."""
    past = [day.toordinal() for day in history.index]
    future = [day.toordinal() for day in forecast["date"]]
    chart = leather.Chart()
    edge = [*zip(future, forecast["q95"], strict=True), *reversed([*zip(future, forecast["q05"], strict=True)])]
    chart.add_series(leather.Series(edge, name="90% band"), _Band(_PALE_BLUE))
    if history.notna().any():
        known = [(day, None if np.isnan(value) else float(value)) for day, value in zip(past, history, strict=True)]
        chart.add_line(known, name="History", stroke_color=_INK, width=1.5)
    points = list(zip(future, forecast["mean"], strict=True))
    if len(points) > 1:
        chart.add_line(points, name="Forecast", stroke_color=_BLUE, width=2.5)
    else:
        chart.add_dots(points, name="Forecast", fill_color=_BLUE)

    days = past + future
    chart.set_x_scale(_Days(days[0], days[-1]))
    ticks = days[:: -(-len(days) // _DATE_TICKS)]
    chart.add_x_axis(ticks, lambda day, *_: date.fromordinal(day).isoformat())
    values = np.r_[0.0, history, forecast["mean"], forecast["q05"], forecast["q95"]]
    chart.add_y_scale(np.nanmin(values), np.nanmax(values))
    chart.add_y_axis(tick_formatter=lambda value, *_: amount(float(value)))

    drawing = io.StringIO()
    chart.to_svg(drawing, _WIDTH, _HEIGHT)
    # leather's theme is global, so restyle the drawing: its font exists only on macOS, and its labels are faint.
    svg = drawing.getvalue().replace(leather.theme.tick_font_family, "sans-serif")
    svg = svg.replace(leather.theme.label_color, _INK)
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
