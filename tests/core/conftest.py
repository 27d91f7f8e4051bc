import pytest


@pytest.fixture(params=["paper", "blended"])
def method(request):
    return request.param
