"""Run the code in docs/example.md, and renew the output or picture that follows each block.

    .venv/bin/python docs/example/renew.py

Pictures need Chromium on PATH.
"""

import ast
import re
import shutil
from pathlib import Path

import pandas as pd

PAGE = Path(__file__).parents[1] / "example.md"

_CELL = re.compile(
    r"(```python\n(?P<code>.*?)```\n\n)(?:```text\n.*?```|(?P<link>!\[.*?\]\((?P<file>.*?)\)))", re.DOTALL
)
_WIDTH = 860  # pixels: that of a rendered page
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


def run(page: str) -> tuple[str, dict[str, object], dict[str, object]]:
    """The page with its outputs renewed, the figure for each picture's file, and the names that the code has left."""
    figures, names = {}, {}

    def renewed(cell: re.Match[str]) -> str:
        *statements, last = ast.parse(cell["code"]).body
        exec(compile(ast.Module(statements, []), PAGE.name, "exec"), names)
        shown = eval(compile(ast.Expression(last.value), PAGE.name, "eval"), names)
        if cell["file"]:
            figures[cell["file"]] = shown
        return cell[1] + (cell["link"] or f"```text\n{_as_text(shown)}\n```")

    return _CELL.sub(renewed, page), figures, names


def _as_text(table: pd.DataFrame) -> str:
    return table.to_string(index=False, float_format=lambda value: f"{value:,.{0 if abs(value) >= 100 else 2}f}")


def draw(figures: dict[str, object]) -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_OFFLINE)
        for file, figure in figures.items():
            tab = browser.new_page()
            figure.update_layout(
                width=_WIDTH, margin={"l": 10, "r": 10, "t": 70 if figure.layout.title.text else 10, "b": 10}
            )
            tab.set_content(figure.to_html(config={"staticPlot": True}))
            tab.locator(".js-plotly-plot").screenshot(path=PAGE.parent / file)


if __name__ == "__main__":
    text, pictures, _ = run(PAGE.read_text())
    PAGE.write_text(text)
    draw(pictures)
