import pytest


@pytest.fixture
def internal_errors_raise(monkeypatch):
    monkeypatch.setenv("ECOEPI_DEBUG", "1")
