"""Plans that repeat: splits, cycle lengths and offsets."""
