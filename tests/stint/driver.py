"""A driver who knows only what the dash says, in a car simulated apart from the product's."""

import math
from functools import cache

import numpy as np

from advisor.conemap.profile import profile_at

STEP_M = 2.0
JOULES_PER_KWH = 3.6e6
SCATTER_S = 0.3
THIRST = 1.05
# How much sooner a driver lifts for a delta of a whole lap's energy: at once, and next lap.
REACTION_S, HABIT_S = 20.0, 15.0


class CueDriver:
    """Holds the power setting, coasts through the lifts, and brakes as late as the cue allows.
    The battery gives `thirst` times what the car's figures say."""

    def __init__(self, car, track, thirst=1.0):
        self.car, self.thirst = car, thirst
        self.steps = round(track.length_m / STEP_M)
        self.step_m = track.length_m / self.steps
        places_m = self.step_m * np.arange(self.steps)
        self.limit = car.chassis.speed_limit_mps(track.at(track.curvature_per_m, places_m)).tolist()
        self.slope = track.at(track.sin_slope, places_m).tolist()
        self.speed = min(self.limit)
        self._braking_curve = cache(self._find_braking_curve)

    def flying_lap(self, profile):
        """The seconds and kWh of the second of two laps on a profile's cues."""
        self.lap(profile)
        return self.lap(profile)

    def lap(self, profile, lift_sooner_s=lambda place, used_kwh: 0.0):
        """The seconds and kWh of one more lap. `lift_sooner_s` is asked once for each lift, some
        way before it, with the place and the energy used on the lap so far."""
        power_kw, lifts = profile.cues.power_kw, profile.lifts
        ceiling, mass_kg = (
            self._braking_curve(profile.cues.brake_kph / 3.6),
            self.car.chassis.mass_kg,
        )
        lap_s = used_kwh = 0.0
        sooner_s, self.trace_kwh = {}, [0.0]
        for step in range(self.steps):
            place, speed = step / self.steps, self.speed
            coasting = False
            for start, end in lifts:
                until_s = (start - place) * self.steps * self.step_m / speed
                if start not in sooner_s and until_s < 3:
                    sooner_s[start] = lift_sooner_s(place, used_kwh)
                coasting |= place < end and until_s <= sooner_s.get(start, 0.0)
                coasting |= place + 1 < end
            after, mean = speed, speed
            for _ in range(2):  # the midpoint rule
                push_n = 0.0 if coasting else self._motor_n(mean, 1e3 * power_kw)
                net_n = push_n * self.car.motor.gear_efficiency - self._resistance_n(step, mean)
                after = math.sqrt(max(speed**2 + 2 * net_n / mass_kg * self.step_m, 1.0))
                mean = (speed + after) / 2
            self.speed = min(after, ceiling[(step + 1) % self.steps])
            inertia_n = mass_kg * (self.speed**2 - speed**2) / 2 / self.step_m
            mean = (speed + self.speed) / 2
            battery_w = self._battery_w(inertia_n + self._resistance_n(step, mean), mean)
            lap_s += self.step_m / mean
            used_kwh += self.thirst * battery_w * self.step_m / mean / JOULES_PER_KWH
            self.trace_kwh.append(used_kwh)
        return lap_s, used_kwh

    def _find_braking_curve(self, brake_mps):
        chassis, ceiling = self.car.chassis, list(self.limit)
        efficiency = self.car.motor.gear_efficiency

        def before(step, after, brakes_n):
            speed = after
            for _ in range(2):
                mean = (speed + after) / 2
                slowing_n = min(brakes_n(mean), chassis.grip * self._load_n(mean))
                slowing_n = max(slowing_n + self._resistance_n(step, mean), 0)
                speed = math.sqrt(after**2 + 2 * slowing_n / chassis.mass_kg * self.step_m)
            return speed

        for step in [*reversed(range(self.steps))] * 2:
            after = ceiling[(step + 1) % self.steps]
            gently = before(
                step, after, lambda v: self._motor_n(v, self.car.max_power_w) / efficiency
            )
            hard = before(step, after, lambda _: math.inf)
            ceiling[step] = min(self.limit[step], max(gently, min(hard, brake_mps)))
        return ceiling

    def _motor_n(self, speed, power_w):
        return min(self.car.max_force_n, power_w / speed)

    def _load_n(self, speed):
        return self.car.chassis.mass_kg * 9.81 + 0.6 * self.car.chassis.lift_area_m2 * speed**2

    def _resistance_n(self, step, speed):
        chassis = self.car.chassis
        climbing_n = chassis.mass_kg * 9.81 * self.slope[step]
        rolling_n = chassis.rolling_resistance * self._load_n(speed)
        return 0.6 * chassis.drag_area_m2 * speed**2 + rolling_n + climbing_n

    def _battery_w(self, wheels_n, speed):
        gears, electrics = self.car.motor.gear_efficiency, self.car.electrics
        motor_n = wheels_n / gears if wheels_n > 0 else wheels_n * gears
        motor_n = max(motor_n, -self._motor_n(speed, self.car.max_power_w))
        y = np.array([1, speed, motor_n])
        ac_w = motor_n * speed + y @ self.car.motor_q @ y
        terminal_w = ac_w + electrics.inverter_loss_per_w * ac_w**2 + 1e3 * electrics.auxiliary_kw
        short_circuit_w = 1e3 * electrics.short_circuit_kw
        return short_circuit_w / 2 * (1 - math.sqrt(1 - 4 * terminal_w / short_circuit_w))


def follow_the_delta(car, track, profiles, stint_kwh, laps, *, heeds=True, replans=False, seed=0):
    """The kWh that a thirsty car uses in a stint of flying laps, with scatter in each lift.

    The driver lifts sooner the longer the bar is, and sooner still after a lap that ended over.
    With `replans`, each lap's target is its share of what is left, as the advisor's is."""
    driver, random, habit_s = CueDriver(car, track, THIRST), np.random.default_rng(seed), 0.0
    lap, total_kwh = profile_at(profiles, stint_kwh / laps), 0.0

    def lift_sooner_s(place, used_kwh):
        over = used_kwh / lap.lap_kwh - lap.energy_share(place)
        return heeds * (habit_s + REACTION_S * over) + random.normal(0, SCATTER_S)

    driver.lap(lap)  # to get up to speed
    for laps_left in range(laps, 0, -1):
        if replans:
            lap = profile_at(profiles, (stint_kwh - total_kwh) / laps_left)
        _, used_kwh = driver.lap(lap, lift_sooner_s)
        habit_s += HABIT_S * (used_kwh / lap.lap_kwh - 1)
        total_kwh += used_kwh
    return total_kwh
