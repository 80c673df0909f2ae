import pytest


@pytest.fixture(params=[False, pytest.param(True, marks=pytest.mark.slow)], ids=["python", "native"])
def native(request):
    if request.param:
        request.getfixturevalue("compiler")
    return request.param
