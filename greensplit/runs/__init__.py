"""One run: its controller, its loop, and its result folder."""
