"""One run as a self-contained HTML page."""

from cashcast.report.writing import write_report

__all__ = ["write_report"]
