"""A file of positions, as a book takes it."""

from smilefit.quotes.positions import PositionFile, PositionFileOptions, read_positions

_GUESSED = "Options are European where nothing says otherwise"


def positions_in(data: bytes, options: PositionFileOptions) -> PositionFile:
    """The reader's guess of European is no choice, so a fit to American quotes must still warn.

    The reader does not say for which rows it guessed, so then none counts as chosen.
    """
    read = read_positions(data, options)
    if _GUESSED in read.assumptions:
        for position in read.positions:
            if position.exercise == "european":
                position.model_fields_set.discard("exercise")
    return read
