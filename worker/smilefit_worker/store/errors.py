"""Why the store cannot do as it is asked."""

from smilefit.base.errors import SmilefitError


class NotFound(SmilefitError):
    """Nothing is stored under that name."""


class Pruned(SmilefitError):
    """It was stored, and `smilefit prune` has dropped it."""


class WrongState(SmilefitError):
    """The job's status does not allow this."""


class QueueFull(SmilefitError):
    """Too many jobs are waiting."""


class SchemaMismatch(SmilefitError):
    """The database was made for another release."""


class Unavailable(SmilefitError):
    """The database cannot be used just now. The same call may succeed later."""


class Unreachable(Unavailable):
    """No answer came from the database: it is down or frozen, or the link to it is."""


class ReadOnly(Unavailable):
    """The database answers, but will not be written to."""
