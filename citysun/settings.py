"""Settings, and the messages for impossible ones."""

from typing import Annotated, Any, Literal, TypeVar

import pydantic
from pydantic import Field

from citysun.errors import InputError

Albedo = Annotated[float, Field(ge=0, le=1)]
Height = Annotated[float, Field(ge=-1e5, le=1e5)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]


class Section(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Tracing(Section):
    """All that decides the irradiance, besides the input files."""

    grid: float = Field(default=1.5, ge=0.05, le=100, description="a spacing of 0.05 to 100 metres")
    bounces: int = Field(default=3, ge=0, le=32, description="a whole number from 0 to 32")
    rays: int = Field(default=128, ge=16, le=65536, description="a whole number from 16 to 65536")
    albedo: Albedo = Field(default=0.2, description="a share from 0 to 1")
    roof_albedo: Albedo = Field(default=0.2, description="a share from 0 to 1")
    facade_albedo: Albedo = Field(default=0.2, description="a share from 0 to 1")
    ground_albedo: Albedo = Field(default=0.2, description="a share from 0 to 1")
    ground: Literal["auto"] | Height = Field(default="auto", description="'auto' or a height")
    crs: str | None = Field(default=None, description="a code such as EPSG:25832")
    location: tuple[Latitude, Longitude] | None = Field(
        default=None, description="latitude and longitude in degrees, such as 52.1,4.3"
    )

    @pydantic.model_validator(mode="before")
    @classmethod
    def _albedo_for_all(cls, given: dict[str, Any]) -> dict[str, Any]:
        """`albedo` holds for each kind of surface that has none of its own."""
        if "albedo" not in given:
            return given
        return {f"{kind}_albedo": given["albedo"] for kind in ("roof", "facade", "ground")} | given

    @pydantic.field_validator("location", mode="before")
    @classmethod
    def _split(cls, location: object) -> object:
        return location.split(",") if isinstance(location, str) else location


class Resources(Section):
    """How the work is done. No result depends on it."""

    threads: int | None = Field(
        default=None, ge=1, le=4096, description="a whole number from 1 to 4096"
    )


Settings = TypeVar("Settings", bound=Section)


def from_options(section: type[Settings], **options: object) -> Settings:
    """Settings from the options that are not None, named in any error as on the command line."""
    try:
        return section(**{name: value for name, value in options.items() if value is not None})
    except pydantic.ValidationError as error:
        name = str(error.errors()[0]["loc"][0])
        value = options[name]
        shown = ",".join(map(str, value)) if isinstance(value, tuple | list) else value
        raise InputError(
            f"--{name.replace('_', '-')} cannot be {shown}.\n"
            f"Give {section.model_fields[name].description}."
        ) from error
