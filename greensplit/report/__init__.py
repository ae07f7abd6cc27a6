"""Turns a study's runs into `results.csv`, `differences.csv`, figures and `report.html`."""

from greensplit.report.files import write_report

__all__ = ["write_report"]
