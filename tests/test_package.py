import zipfile

from hatchling.builders.wheel import WheelBuilder


def test_the_wheel_holds_every_file_of_the_package(root, tmp_path):
    (wheel,) = WheelBuilder(str(root)).build(directory=str(tmp_path), versions=["standard"])
    files = (it for it in (root / "feeder_rbf").rglob("*") if it.is_file() and it.suffix != ".pyc")
    assert {it.relative_to(root).as_posix() for it in files} <= set(
        zipfile.ZipFile(wheel).namelist()
    )
