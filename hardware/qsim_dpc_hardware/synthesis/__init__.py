"""From a mask to gates that a backend can run: phase blocks, parity networks and transpiling."""
