"""Why the store cannot do as it is asked."""

from smilefit.base.errors import SmilefitError


class NotFound(SmilefitError):
    code = "not_found"


class Pruned(SmilefitError):
    code = "pruned"


class WrongState(SmilefitError):
    code = "wrong_job_status"


class QueueFull(SmilefitError):
    code = "queue_full"


class SchemaMismatch(SmilefitError):
    code = "schema_mismatch"


class Unavailable(SmilefitError):
    """The database cannot be used just now. The same call may succeed later."""

    code = "database_unavailable"


class Unreachable(Unavailable):
    """No answer came from the database: it is down or frozen, or the link to it is."""


class ReadOnly(Unavailable):
    """The database answers, but nobody can write to it."""

    code = "database_read_only"


class DiskFull(ReadOnly):
    code = "disk_full"
