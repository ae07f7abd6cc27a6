"""Many runs: planning a study, and the processes that run it."""
