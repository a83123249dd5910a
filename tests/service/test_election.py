"""The election's rules, among daemons that are only their `Election` on a model of a broker."""

import random
from collections import deque
from dataclasses import dataclass, field

import pytest

from advisor.service.health import HEARTBEAT_S
from advisor.service.spare.election import SILENCE_S, Election, Role, Wire
from advisor.service.spare.names import instance_name, is_senior, same_home

STEP_S = 0.25


@dataclass
class Node:
    election: Election
    wire: Wire = Wire.DOWN
    cut: bool = False  # and it knows
    deaf: bool = False  # and it does not
    inbox: deque = field(default_factory=deque)
    spoke_s: float = -HEARTBEAT_S


class Network:
    def __init__(self, rng):
        self.rng, self.now_s, self.retained = rng, 0.0, None
        self.nodes = [Node(Election(f"advisor-{n}-{rng.randrange(3)}")) for n in range(3)]

    def publish(self, name, online):
        self.retained = name, online
        for node in self.nodes:
            if node.wire is not Wire.DOWN:
                node.inbox.append(self.retained)

    def run(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.now_s += STEP_S
            for node in self.rng.sample(self.nodes, len(self.nodes)):
                if not node.deaf:
                    self._connect(node)
                    self._speak(node)

    def speakers(self):
        return [node for node in self.nodes if node.election.role is Role.SPEAKING]

    def _connect(self, node):
        election = node.election
        if node.cut:
            if node.wire is Wire.ARMED:
                self.publish(election.name, online=False)
            node.wire = Wire.DOWN
            node.inbox.clear()
        else:
            if node.wire is Wire.DOWN and self.retained:
                node.inbox.append(self.retained)
            node.wire = Wire.ARMED if election.wants_will else Wire.LISTENING

    def _speak(self, node):
        election = node.election
        while node.inbox and self.rng.random() < 0.9:
            name, online = node.inbox.popleft()
            if not online:
                election.hear_offline(name)
            elif name != election.name:
                election.hear_online(name, self.now_s)
        role = election.step(node.wire, self.now_s)
        if role is Role.SPEAKING and self.now_s - node.spoke_s >= HEARTBEAT_S:
            node.spoke_s = self.now_s
            self.publish(election.name, online=True)


@pytest.mark.parametrize("seed", range(40))
def test_after_any_trouble_exactly_one_speaks_and_stays(seed):
    network = Network(rng := random.Random(seed))
    for _ in range(12):
        node = rng.choice(network.nodes)
        node.cut, node.deaf = rng.random() < 0.3, rng.random() < 0.3
        network.run(rng.uniform(0, 2 * SILENCE_S))
    for node in network.nodes:
        node.cut = node.deaf = False
    network.run(3 * SILENCE_S)
    (speaker,) = network.speakers()
    for _ in range(60):
        network.run(1)
        assert network.speakers() == [speaker]
    assert [node for node in network.nodes if node.wire is Wire.ARMED] == [speaker]


def test_a_name_tells_its_folder_and_its_age(tmp_path):
    old = instance_name("car-1-z", tmp_path / "a", 1e9)
    again, other = (instance_name("a", tmp_path / name, 2e9) for name in "ab")
    assert is_senior(old, again)
    assert not is_senior(again, old)
    assert same_home(old, again)
    assert is_senior(again, other) != is_senior(other, again)
