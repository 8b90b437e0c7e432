"""The simulator: from a member's inputs to the load that each of its checks can carry."""
