"""What a run writes down as it goes, each file with its reader."""
