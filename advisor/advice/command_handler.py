"""Takes the engineer's commands. One that needs a plan becomes a job, to run elsewhere."""

from dataclasses import replace

from advisor.advice import commands, orders
from advisor.advice.commands import Ack, Job, RefusedError, Verdict
from advisor.advice.follower import Follower
from advisor.advice.memory import Answered
from advisor.advice.output.reasons import FLAG_NAMES
from advisor.advice.question import Overrides
from advisor.advice.what_if import Exploring
from advisor.race.record import Corrections
from advisor.settings.field import MAX_RIVALS, Rival
from advisor.telemetry.values import word
from advisor.words import clock, count, duration

CLOCK_SLACK_S = 60  # by which the timekeepers' clock may be ahead of the feed's


class CommandHandler:
    """Applies commands to the race that a follower holds, and answers each id once."""

    def __init__(self, follower: Follower) -> None:
        self._follower = follower
        self.answered = Answered()

    def consider(self, message: object, now_s: float, retained: bool) -> Ack | Job:
        """Answer a command at once, or give the job that must be run first."""
        command_id = commands.id_of(message)
        if retained:
            reason = "A retained command may be old: send it unretained."
            return Ack(id=command_id, accepted=False, reason=reason)
        if ack := self.answered.find(command_id):
            return ack
        try:
            outcome = self._obey(commands.parse(message), now_s)
        except RefusedError as refusal:
            outcome = Ack(id=command_id, accepted=False, reason=str(refusal))
        # What-ifs are not remembered, or a flood of them would push out the commands' ids.
        if isinstance(outcome, Ack) and not commands.is_what_if(message):
            return self._conclude(outcome)
        return outcome

    def settle(self, verdict: Verdict) -> Ack:
        """Put a job's verdict in force, unless the race has overtaken it."""
        memory, ack = self._follower.memory, verdict.ack
        if earlier := self.answered.find(ack.id):
            return earlier
        given: orders.Orders = verdict.orders
        ordered = Overrides(**given)
        if orders.lapsed(ordered, verdict.moment, memory.moment) == ordered:
            memory.overrides = replace(memory.overrides, **given)
        else:
            reason = "The lap, stop or flag that it was for has just ended."
            ack = Ack(id=ack.id, accepted=False, reason=reason)
        return self._conclude(ack)

    def _obey(self, command: commands.Command, now_s: float) -> Ack | Job:
        follower = self._follower
        state = follower.state
        if state and command.session is not None and command.session != state.session:
            raise RefusedError("It is for another session.")
        match command:
            case commands.NewRace() | commands.ResumeRace():
                return Ack(id=command.id, accepted=True, reason=self._change_race(command))
            case commands.Clear():
                return _free(command, self._clear(command))
            case commands.Correct():
                return _free(command, self._correct(command))
            case commands.SetFlag(flag=flag):
                follower.set_flag(flag)
                words = f"{FLAG_NAMES[flag]}, until it is lifted or the feed's flag changes."
                return Ack(id=command.id, accepted=True, reason=words)
            case commands.SetRaceEnd():
                return Ack(id=command.id, accepted=True, reason=self._move_end(command))
            case commands.NameDriver(now=str(name)):
                return _free(command, self._seat(name))
            case commands.TellPace() | commands.TellCharger() | commands.TellRival():
                return Ack(id=command.id, accepted=True, reason=self._tell(command))
            case commands.WhatIf():
                return Exploring(follower.draft(now_s), command)
            case _:
                return orders.Pricing(follower.draft(now_s), command, follower.memory.moment)

    def _change_race(self, command: commands.NewRace | commands.ResumeRace) -> str:
        follower = self._follower
        if isinstance(command, commands.NewRace):
            follower.tracker.reset()
            follower.forget_race()
            return "Waiting for the new race."
        follower.resume_race()
        laps = count(follower.memory.moment.laps, "lap")
        return f"The earlier race goes on, with {laps} done. Check that against timing."

    def _clear(self, command: commands.Clear) -> str:
        follower, name = self._follower, command.override
        memory = follower.memory
        if name is None:
            memory.overrides = Overrides()
        elif name in orders.FIELDS:
            memory.overrides = orders.lifted(memory.overrides, name)
        if name in (None, "pace"):
            follower.learner.tell_pace(None)
        if name in (None, "charger"):
            follower.learner.tell_charger(None)
        told = follower.record.corrections if follower.record else Corrections()
        if name in (None, "flag") and told.flag:
            follower.set_flag(None)
        # Only by name: race control moved the end, and lifting every pin does not move it back.
        if name == "race_end" and follower.state:
            follower.set_end()
        return "Cleared."

    def _correct(self, command: commands.Correct) -> str:
        follower, state = self._follower, self._follower.state
        driven_s = {
            orders.driver_called(follower.settings, name): time_s
            for name, time_s in (command.driven_s or {}).items()
        }
        for name, time_s in driven_s.items():
            if state and time_s > max(state.race_time_s, 0) + CLOCK_SLACK_S:
                raise RefusedError(
                    f"{name} cannot have driven {clock(time_s)}: the race clock is at "
                    f"{clock(state.race_time_s)}."
                )
        laps, soe, stops = command.laps, command.soe, command.stops_done
        follower.correct(laps=laps, soe=soe, stops_done=stops, driven_s=driven_s or None)
        facts = [
            laps is not None and f"{count(laps, 'lap')} done",
            soe is not None and f"{round(100 * soe, 1):g}% energy",
            stops is not None and f"{count(stops, 'stop')} done",
            *(f"{name} has driven {clock(time_s)}" for name, time_s in driven_s.items()),
        ]
        return f"Corrected: {', '.join(fact for fact in facts if fact)}."

    def _move_end(self, command: commands.SetRaceEnd) -> str:
        state, laps = self._follower.state, command.laps
        if state and laps is not None and laps < state.laps:
            raise RefusedError(f"The car has already done {count(state.laps, 'lap')}.")
        self._follower.set_end(remaining_s=command.remaining_s, laps=laps)
        if laps is not None:
            return f"The race ends after {count(laps, 'lap')}."
        return f"Time is up in {duration(command.remaining_s or 0)}."

    def _seat(self, name: str) -> str:
        follower = self._follower
        driver = orders.driver_called(follower.settings, name)
        if follower.state is None:
            follower.memory.first_driver = driver
            return f"{driver} starts the race."
        follower.correct(driver=driver)
        return f"{driver} is in the car."

    def _tell(self, command: commands.TellPace | commands.TellCharger | commands.TellRival) -> str:
        if isinstance(command, commands.TellRival):
            return self._tell_rival(command)
        if isinstance(command, commands.TellPace):
            self._follower.learner.tell_pace(command.factor)
            return f"Laps are taken to be {command.factor:g} times as long, until that is learnt."
        if self._follower.settings.charger.swap_s is not None:
            raise RefusedError(orders.SWAPS)
        self._follower.learner.tell_charger(command.kw)
        return f"The charger is taken to give {command.kw:g} kW, until a charge is measured."

    def _tell_rival(self, command: commands.TellRival) -> str:
        rivals, car = self._follower.memory.rivals, word(command.car)
        told = command.model_dump(include={"stint_laps", "stop_s"}, exclude_none=True)
        if car not in rivals.cars and len(rivals.cars) >= MAX_RIVALS:
            raise RefusedError(f"No more than {MAX_RIVALS} rivals can be told of.")
        rival = rivals.cars.pop(car, Rival()).model_copy(update=told)
        if not told and command.watch is None:
            rival = Rival()
        elif command.watch:
            rivals.watched = car
        if rivals.watched == car and (command.watch is False or not (told or command.watch)):
            rivals.watched = None
        facts = [
            rival.stint_laps and f"goes {count(rival.stint_laps, 'lap')}",
            rival.stop_s and f"stops for {duration(rival.stop_s)}",
            rivals.watched == car and "is the car that we race",
        ]
        if any(facts):
            rivals.cars[car] = rival
        *first, last = [fact for fact in facts if fact] or ["is judged by its laps again"]
        return f"Car {command.car} {', '.join(first)}{' and ' if first else ''}{last}."

    def _conclude(self, ack: Ack) -> Ack:
        if ack.accepted:
            self._follower.note_command()
        self.answered.add(ack)
        return ack


def _free(command: commands.Command, reason: str) -> Ack:
    return Ack(id=command.id, accepted=True, reason=reason, loss_s=0.0, loss_laps=0.0)
