"""Who meets whom, and what of it phones record. Nothing here knows who is infected."""
