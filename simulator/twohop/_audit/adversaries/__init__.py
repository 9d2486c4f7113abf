"""What each adversary concludes from its view. They read no files, and may not import the truth or the scorer."""
