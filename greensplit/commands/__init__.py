"""One module for each command. Heavy imports stay inside the commands, so that start-up is quick."""
