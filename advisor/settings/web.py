"""Settings for the pit-wall page."""

from pydantic import Field

from advisor.settings.base import Section


class Web(Section):
    enabled: bool = Field(True, description="Whether the daemon serves the page.")
    host: str = Field("127.0.0.1", description="Address to listen on.")
    port: int = Field(8080, ge=0, le=65535, description="Port to listen on; 0 picks a free one.")
