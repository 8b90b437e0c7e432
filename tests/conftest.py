import pytest
from hypothesis import HealthCheck, settings

import pitfield
from tests.helpers import SITE, case

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def comparison():
    """The reference beam under its five models, to an error of 1 %."""
    return pitfield.compare(case("reference_beam", {"run.target_cov": 0.01, "site": SITE}))


@pytest.fixture(scope="session")
def marine():
    return pitfield.run(case("marine_beam", {"run.target_cov": 0.03}))


@pytest.fixture(scope="session")
def girder():
    return pitfield.run(case("girder", {"site": SITE}))
