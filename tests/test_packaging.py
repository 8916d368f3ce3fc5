import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.helpers import ROOT, cli, tournament_file, write

pytestmark = pytest.mark.processes


def test_the_wheel_holds_every_file_of_the_package(tmp_path):
    source = tmp_path / "source"  # building leaves files behind
    for folder in ("arena", "players"):
        shutil.copytree(ROOT / folder, source / folder)
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, source)
    build = f"from setuptools.build_meta import build_wheel; build_wheel({str(tmp_path)!r})"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True)
    (wheel,) = tmp_path.glob("*.whl")
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    assert packed == {
        f"{package}/{file.relative_to(ROOT / folder)}"
        for folder, package in (("arena", "arena"), ("players", "arena/players"))
        for file in (ROOT / folder).rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    assert {"arena/py.typed", "arena/tournament.schema.json"} <= packed


def test_another_package_is_found_by_its_entry_point(tmp_path):
    site = tmp_path / "site"
    write(
        site / "theirs/__init__.py",
        "import arena\nclass Bot(arena.Player):\n def act(self): return 2, 2, 2",
    )
    write(site / "theirs-1.dist-info/METADATA", "Name: theirs\nVersion: 1")
    write(
        site / "theirs-1.dist-info/entry_points.txt",
        "[arena.players]\nsteady = theirs:Bot\nbroken = gone:Bot",
    )
    env = {"PYTHONPATH": str(site)}
    listing = cli("players", env=env)
    assert "steady" in listing.stdout
    assert "broken cannot be used" in listing.stderr
    arguments = "run", tournament_file(tmp_path, ["steady", "uniform"]), "--strict", "--workers"
    assert "steady" in cli(*arguments, 1, env=env).stdout
    write(site / "theirs/__init__.py", (site / "theirs/__init__.py").read_text() + " # edited")
    assert "Played 1 match" in cli(*arguments, 0, env=env).stderr
