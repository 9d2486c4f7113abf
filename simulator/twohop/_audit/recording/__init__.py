"""Running a strategy, and writing down each adversary's view of it apart from the truth."""
