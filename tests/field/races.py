"""Made-up races, as the timekeepers would tell them."""

from advisor.field.field import Field
from advisor.field.tower import crossing_lines, standings
from advisor.settings import Settings
from advisor.telemetry.timekeeping import Clock, Crossing, Entry, PitLane

LAP_S = 100.0


def car(number, laps, stops=(), lap_s=LAP_S, start_s=0.0, class_name="A"):
    """(time, event) pairs. `stops` gives each in-lap its loss, of which 5 s is before the line."""
    stops, time_s, timed = dict(stops), start_s, [(-1.0, Entry(number, number, class_name))]
    for lap in range(1, laps + 1):
        time_s += lap_s + 5 * (lap in stops) + stops.get(lap - 1, 5) - 5
        timed.append((time_s, Crossing(number, lap, time_s)))
        if lap in stops:
            timed.append((time_s - 4, PitLane(number, True)))
            timed.append((time_s + stops[lap] - 10, PitLane(number, False)))
    return timed


def race(*cars, loops=True, until_s=1e9):
    """The cars' events in order, each after the clock."""
    timed = sorted((pair for each in cars for pair in each), key=lambda pair: pair[0])
    return [
        told
        for time_s, event in timed
        if time_s <= until_s and (loops or not isinstance(event, PitLane))
        for told in (Clock(max(time_s, 0), "green"), event)
    ]


def field_after(events, **config):
    field = Field(Settings.model_validate(config))
    for event in events:
        field.take(event)
    return field


def tower(field):
    return {each.car: each for each in standings(field)}


def lines(events, **config):
    """What `advisor field --json` prints."""
    return crossing_lines(field_after([], **config), events)
