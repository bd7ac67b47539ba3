"""What the routes work with."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Request

from smilefit_service.dispatch import Dispatcher, RemoteDispatcher
from smilefit_service.settings import Settings
from smilefit_service.stored_fits import RecentFits
from smilefit_service.watcher import Watcher
from smilefit_worker.store.database import Database
from smilefit_worker.store.migration import check_schema
from smilefit_worker.store.tables import jobs


class Store:
    """The database and the settings. Sent to another process, it opens connections of its own."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database(settings)
        self.recent_fits = RecentFits(self.database)

    def __reduce__(self) -> tuple[Any, ...]:
        return Store, (self.settings,)


@dataclass(frozen=True)
class Backend:
    store: Store
    dispatcher: Dispatcher | RemoteDispatcher
    watcher: Watcher

    @property
    def database(self) -> Database:
        return self.store.database

    def check_ready(self) -> None:
        """Raises the error that a submission would."""
        check_schema(self.database)
        self.database.check_writable(jobs)
        self.database.check_room()


async def backend_of(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


Uses = Annotated[Backend, Depends(backend_of)]
