"""The controllers, a file for each: they look at the traffic and ask for stages."""
