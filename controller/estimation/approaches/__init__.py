"""Follows each approach second by second, for the look-ahead."""
