"""What goes wrong with a model: an error stops the run, and a note is counted and reported."""

from collections import Counter


class ModelError(ValueError):
    """A model cannot be used. The message names the file, the cause and the remedy."""


class Notes(Counter[str]):
    """How often each kind of thing was repaired, skipped or assumed."""

    def sentences(self) -> tuple[str, ...]:
        return tuple(f"{what}: {count:,}." for what, count in self.items() if count)
