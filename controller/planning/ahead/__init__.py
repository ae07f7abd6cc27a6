"""The look-ahead: each light plays plans for the next minute on the traffic model."""
