"""The experiments of the paper's Section VI, on a cell-transmission plant."""
