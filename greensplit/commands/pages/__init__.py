"""The commands that write a page."""

from greensplit.commands.pages import inspect, replay, report

COMMANDS = [inspect.inspect, replay.replay, report.report]
