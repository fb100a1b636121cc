from appliance.links.health import LinkHealth
from firmware_bridge.ports import Arrival, PortState


def test_only_a_port_that_was_open_can_be_lost():
    health, losses = LinkHealth("Monitor", 0), []
    for at_s, state in enumerate((PortState.MISSING, PortState.OPEN, PortState.MISSING, PortState.MISSING)):
        health.observe(Arrival(at_s, state))
        losses.append(health.counters["port_losses"])
    assert losses == [0, 0, 1, 1]
