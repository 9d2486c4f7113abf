"""The one error that a user of the simulator needs to catch."""

import difflib
from collections.abc import Iterable


class TwohopError(Exception):
    """Something that the user can mend: a setting, a file, a broker's address. The message says what."""


def nearest(word: str, choices: Iterable[str]) -> str:
    """A sentence that suggests the choice most like `word`, or else lists them."""
    known = list(choices)
    close = [choice for choice in known if choice.rpartition(".")[2] == word.rpartition(".")[2]]
    close = close or difflib.get_close_matches(word, known, n=1, cutoff=0.5 if len(known) < 20 else 0)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from {', '.join(known)}."
