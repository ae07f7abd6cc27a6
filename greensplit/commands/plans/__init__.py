"""The commands that lead to a timing plan."""

from greensplit.commands.plans import demand, export, retime

COMMANDS = [demand.demand, export.export, retime.retime]
