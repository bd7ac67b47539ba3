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

    data_dir: Path = user_data_path("smilefit", appauthor=False)
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    max_job_seconds: float = Field(3600, gt=0, le=1e6)
    lease_seconds: float = Field(15, ge=1, le=3600)
    log_level: Annotated[
        Literal["DEBUG", "INFO", "WARNING", "ERROR"], BeforeValidator(str.upper)
    ] = "INFO"


S = TypeVar("S", bound=Settings)


def read_settings(kind: type[S]) -> S:
    try:
        return kind()
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"SMILEFIT_{str(first['loc'][0]).upper()}: {first['msg']}") from None
