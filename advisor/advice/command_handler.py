"""Takes the engineer's commands. One that needs a plan becomes a job, to run elsewhere."""

from dataclasses import replace

from advisor.advice import commands, orders
from advisor.advice.commands import Ack, Job, RefusedError, Verdict
from advisor.advice.follower import Follower
from advisor.advice.memory import Answered
from advisor.advice.question import Overrides
from advisor.advice.what_if import Exploring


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
            case commands.NewRace():
                follower.tracker.reset()
                follower.forget_race()
                return Ack(id=command.id, accepted=True, reason="Waiting for the new race.")
            case commands.Clear():
                return _free(command, self._clear(command))
            case commands.Correct(laps=laps, soe=soe, stops_done=stops_done):
                follower.correct(laps=laps, soe=soe, stops_done=stops_done)
                return _free(command, "Corrected.")
            case commands.NameDriver(now=str(name)):
                return _free(command, self._seat(name))
            case commands.TellPace() | commands.TellCharger():
                return Ack(id=command.id, accepted=True, reason=self._tell(command))
            case commands.WhatIf():
                return Exploring(follower.draft(now_s), command)
            case _:
                return orders.Pricing(follower.draft(now_s), command, follower.memory.moment)

    def _clear(self, command: commands.Clear) -> str:
        memory, learner = self._follower.memory, self._follower.learner
        match command.override:
            case None:
                memory.overrides = Overrides()
                learner.tell_pace(None)
                learner.tell_charger(None)
            case "pace":
                learner.tell_pace(None)
            case "charger":
                learner.tell_charger(None)
            case _:
                memory.overrides = orders.lifted(memory.overrides, command.override)
        return "Cleared."

    def _seat(self, name: str) -> str:
        follower = self._follower
        driver = orders.driver_called(follower.settings, name)
        if follower.state is None:
            follower.memory.first_driver = driver
        else:
            follower.correct(driver=driver)
        return f"{driver} is in the car."

    def _tell(self, command: commands.TellPace | commands.TellCharger) -> str:
        if isinstance(command, commands.TellPace):
            self._follower.learner.tell_pace(command.factor)
            return f"Laps are taken to be {command.factor:g} times as long, until that is learnt."
        self._follower.learner.tell_charger(command.kw)
        return f"The charger is taken to give {command.kw:g} kW, until a charge is measured."

    def _conclude(self, ack: Ack) -> Ack:
        if ack.accepted:
            self._follower.note_command()
        self.answered.add(ack)
        return ack


def _free(command: commands.Command, reason: str) -> Ack:
    return Ack(id=command.id, accepted=True, reason=reason, loss_s=0.0, loss_laps=0.0)
