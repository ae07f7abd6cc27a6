"""Roads, their cells, and the detectors on them."""
