"""From a sheet of turning counts to a scenario."""
