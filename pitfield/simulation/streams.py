"""The first key of each random stream of a simulation. Those of `run` are below 10."""

MEMBERS, PILOT, PITS, POINTS, TIES = range(10, 15)
