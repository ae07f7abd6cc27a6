"""Turns runs into tables, figures, `report.html` and replays."""

from greensplit.report.files import write_report

__all__ = ["write_report"]
