"""Handing each adversary its view, and comparing what it concludes with the truth."""
