"""The settings that only the service has, beside those that it shares with the workers."""

from pydantic import Field, SecretStr, field_validator

from smilefit_service.http.prefix import as_prefix
from smilefit_worker import settings


class Settings(settings.Settings):
    api_keys: SecretStr | None = Field(
        None, description="`name:role:secret`, with commas between keys"
    )
    allowed_hosts: str = Field(
        "", description="Without keys, the host names to answer to besides loopback's, with commas"
    )
    root_path: str = Field("", description="The prefix under which a proxy shows the service")
    max_queued_jobs: int = Field(
        10_000, ge=1, description="Beyond it, submissions get 429. Batches' items are counted apart"
    )
    max_request_seconds: float = Field(
        300, gt=0, le=1e6, description="Work on one request that takes longer is ended, with 422"
    )

    @field_validator("root_path")
    @classmethod
    def _is_a_path(cls, given: str) -> str:
        if (prefix := as_prefix(given)) is None:
            raise ValueError("it must be a plain path, such as /smilefit")
        return prefix
