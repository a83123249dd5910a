"""Settings for the broker and the state folder."""

from typing import Annotated, Literal

from pydantic import Field

from advisor.settings.base import ANY_CASE, ConfigPath, Section


class Mqtt(Section):
    host: str = Field("127.0.0.1", description="The broker's host.")
    port: int = Field(1883, ge=1, le=65535, description="The broker's port.")
    prefix: str = Field("race/car1", description="Start of every topic.")
    encoding: Annotated[Literal["json", "msgpack"], ANY_CASE] = Field(
        "json", description="Of what is published: `json` or `msgpack`."
    )


class State(Section):
    dir: ConfigPath | None = Field(
        None,
        description="Folder for the journal. Default: `$STATE_DIRECTORY`, else the user's XDG state folder.",
    )
