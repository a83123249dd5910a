"""The config file's schema. `advisor.settings.load` reads it."""

from pydantic import Field, field_validator

from advisor.settings.base import Section
from advisor.settings.drivers import MAX_DRIVERS, Driver, Driving, name_key
from advisor.settings.field import FieldSettings
from advisor.settings.race import (
    SLOW_FLAGS,
    Battery,
    Cautions,
    ChargerSettings,
    PitSettings,
    Planner,
    RaceSettings,
    Tyres,
)
from advisor.settings.service import Mqtt, State
from advisor.settings.telemetry import Telemetry
from advisor.settings.thermal import Thermal
from advisor.settings.timing import TimingSettings
from advisor.settings.web import Web


class Settings(Section):
    map: str = Field("zandvoort", description="A shipped map's name, or a path.")
    race: RaceSettings = Field(default_factory=RaceSettings)
    battery: Battery = Field(default_factory=Battery)
    charger: ChargerSettings = Field(default_factory=ChargerSettings)
    pit: PitSettings = Field(default_factory=PitSettings)
    tyres: Tyres = Field(default_factory=Tyres)
    drivers: tuple[Driver, ...] = Field((), max_length=MAX_DRIVERS)
    driving: Driving = Field(default_factory=Driving)
    thermal: Thermal | None = None
    cautions: Cautions = Field(default_factory=Cautions)
    planner: Planner = Field(default_factory=Planner)
    telemetry: Telemetry = Field(default_factory=Telemetry)
    timing: TimingSettings | None = None
    field: FieldSettings = Field(default_factory=FieldSettings)
    mqtt: Mqtt = Field(default_factory=Mqtt)
    web: Web = Field(default_factory=Web)
    state: State = Field(default_factory=State)

    def cautions_for(self, green_lap_s: float, map_length_m: float | None) -> Cautions:
        """The cautions for a car with this green lap, with each speed limit turned into a pace."""
        usual, length_m = self.cautions, self.race.lap_length_m or map_length_m
        paced: dict[str, object] = {
            flag: getattr(usual, flag).for_lap(green_lap_s, length_m) for flag in SLOW_FLAGS
        }
        return usual.model_copy(update=paced)

    @field_validator("drivers")
    @classmethod
    def _have_their_own_names(cls, drivers: tuple[Driver, ...]) -> tuple[Driver, ...]:
        if len({name_key(driver.name) for driver in drivers}) < len(drivers):
            raise ValueError("two drivers have the same name")
        return drivers
