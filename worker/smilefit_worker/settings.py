"""What an operator can set, each as an environment variable that starts with SMILEFIT_."""

from pathlib import Path
from typing import Annotated, Literal, TypeVar

from platformdirs import user_data_path
from pydantic import BeforeValidator, Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from smilefit.base.errors import InputError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="SMILEFIT_", env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    data_dir: Path = Field(
        user_data_path("smilefit", appauthor=False),
        description="Holds `smilefit.db`, and must be on a local disk. On Linux, "
        "`~/.local/share/smilefit` by default",
    )
    database_url: SecretStr | None = Field(
        None,
        description="`postgresql://user:password@host/name`. Connect directly or through a pooler "
        "in session mode, as one role for the API and the workers",
    )
    broker_url: SecretStr | None = Field(
        None,
        description="`redis://host:6379/0`, with a database number for each installation. Valkey "
        "works too. `rediss://` checks the certificate: add `?ssl_ca_certs=FILE` for "
        "your own authority, or `?ssl_cert_reqs=none`",
    )
    max_job_seconds: float = Field(
        3600,
        gt=0,
        le=1e6,
        description="A job that runs longer fails. Set it alike for the API and the workers",
    )
    lease_seconds: float = Field(
        15,
        ge=1,
        le=3600,
        description="How long a worker may be silent before its job goes to another",
    )
    log_level: Annotated[
        Literal["DEBUG", "INFO", "WARNING", "ERROR"], BeforeValidator(str.upper)
    ] = Field("INFO", description="`WARNING` leaves out the line for each request and job")


S = TypeVar("S", bound=Settings)


def read_settings(kind: type[S]) -> S:
    try:
        return kind()
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"SMILEFIT_{str(first['loc'][0]).upper()}: {first['msg']}") from None
