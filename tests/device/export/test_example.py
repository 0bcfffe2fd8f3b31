import subprocess

from fasttc.device.export.source import write_source
from fasttc.device.export.twin import Twin, to_readings
from fasttc.radiomap.simulate import sample_scans
from tests.device.export.toolchain import HERE, call

SKETCH = HERE.parents[2] / "examples" / "esp32" / "locate_tag" / "locate_tag.ino"


def test_the_esp32_sketch_on_the_host_with_a_stand_in_for_the_radio(need, tmp_path, campus, exported):
    need("gcc", "g++")
    device = exported.device
    write_source(device, exported.costs, tmp_path, "fasttc")
    (tmp_path / "sketch.cpp").write_text(SKETCH.read_text())
    call(tmp_path, "gcc", "-c", "fasttc_map.c")
    call(
        tmp_path, "g++", "-Wall", "-Werror", "-Wno-unused-result", "-I", HERE, "sketch.cpp", "fasttc_map.o", "-o", "tag"
    )
    (scan,) = to_readings(sample_scans(campus, 1).rss)
    strangers = ["eeeeeeeeeeee -40"] * 150
    heard = strangers + [f"{device.names[ap].replace(':', '')} {rssi}" for ap, rssi in scan]
    scans = " ".join([str(len(heard)), *heard, "1", strangers[0], "-2"])
    said = subprocess.run(tmp_path / "tag", input=scans, text=True, capture_output=True, check=True, timeout=60).stdout
    at = Twin(device, exported.costs).locate(scan)
    floor = device.floors[at.floor]
    assert said.splitlines() == [
        f'x {at.x_mm / 1000:.2f} m, y {at.y_mm / 1000:.2f} m, building "{floor.building}", floor "{floor.floor}", '
        f"from {at.heard} access points",
        "None of the map's access points is in range.",
        "The scan failed.",
    ]
