"""The commands that write a page."""

from greensplit.commands.pages import inspect

COMMANDS = [inspect.inspect]
