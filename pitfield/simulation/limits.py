"""The largest requests that are accepted. docs/simulate.md gives the reasons."""

SAMPLES = 100_000_000
POINTS = 2_000_000
POINT_YEARS = 50_000_000  # points × years × layers, of one member
CUT_YEARS = 50_000_000  # steps along all bars × years, of one member
PITS = 10_000_000  # of one member, over all its years
VALUES_IN_MEMORY = 250_000_000
CELLS_UNDER_POINTS = 6_000  # of one observed field
MESH_BYTES = 1_000_000_000
MESH_ARRAYS = 10_000
