from functools import cache

import pytest

import edgesoh

from support.headers import model_of, probe


@pytest.fixture(scope="session")
def embedded(program, tmp_path_factory):
    """A model of the given kind, and its compiled header."""

    @cache
    def build(kind, compiler="gcc"):
        model = model_of(kind)
        return model, probe(program, tmp_path_factory.mktemp("header"), edgesoh.embed(model), compiler)

    return build
