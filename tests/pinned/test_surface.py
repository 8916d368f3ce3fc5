"""All that the release offered is still there. More may have been added."""

import pytest

from tests.pinned import pins, surface


@pytest.mark.processes
@pytest.mark.parametrize("name", surface.SURFACE)
def test_surface_is_kept(name):
    pins.check(name, surface.SURFACE[name]())


def test_built_in_players_keep_their_paths_and_options():
    paths = {name: pin["path"] for name, pin in pins.read("surface-players").items()}
    assert set(paths) <= set(surface.built_in_paths())
    pins.check("surface-players", surface.built_ins(paths))
