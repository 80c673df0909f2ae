"""Code from the compile cache is run, so nobody but its user may be able to put any there."""

import os

import pytest

from ccwp_fmu.engine.cache import CACHE_VARIABLE, cached_library

pytestmark = pytest.mark.skipif(not hasattr(os, "geteuid"), reason="needs POSIX permissions")
SOURCE = {"a.c": "int a = 1;"}
NOBODY = 65534


@pytest.fixture
def library(compiler, tmp_path, monkeypatch):
    monkeypatch.setenv(CACHE_VARIABLE, str(tmp_path / "above" / "cache"))
    path = cached_library(compiler, SOURCE)
    assert path.parent == (tmp_path / "above" / "cache").resolve()
    return path


@pytest.mark.parametrize(("level", "mode"), [(0, 0o777), (0, 0o1777), (0, 0o770), (1, 0o777)])
def test_a_folder_that_others_can_write_is_not_used(compiler, library, level, mode, caplog):
    library.parents[level].chmod(mode)
    assert not cached_library(compiler, SOURCE).is_relative_to(library.parent)
    assert CACHE_VARIABLE in caplog.text and library.is_file()


@pytest.mark.parametrize("level", [0, 1])
def test_a_folder_of_another_user_is_not_used(compiler, library, level, missing):
    if os.geteuid():
        missing("only root can give a folder away")
    os.chown(library.parents[level], NOBODY, -1)
    assert not cached_library(compiler, SOURCE).is_relative_to(library.parent)


def test_a_private_folder_within_a_sticky_one_is_used(compiler, library):
    library.parents[1].chmod(0o1777)
    assert cached_library(compiler, SOURCE) == library


def test_a_library_that_others_can_write_is_built_again(compiler, library):
    library.chmod(0o666)
    assert cached_library(compiler, SOURCE).stat().st_mode & 0o777 == 0o700
