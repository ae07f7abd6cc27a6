"""The paper's problem, its costs and its plant."""
