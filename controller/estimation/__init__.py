"""From detector readings to estimates of the traffic."""
