"""The commands that lead to a timing plan."""

from greensplit.commands.plans import export

COMMANDS = [export.export]
