import os
import subprocess
import sys
import zipfile
from pathlib import Path

from support import ROOT

import stimlab


def test_the_wheel_runs_the_main_job_outside_the_checkout():
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", Path.cwd()], cwd=ROOT, check=True)
    (wheel,) = Path().glob("*.whl")
    zipfile.ZipFile(wheel).extractall("site")
    script = "import stimlab.cli, stimlab.config.library as library; print(library.SHIPPED); stimlab.cli.main()"
    arguments = ["+experiment=mahmud_fig1", "sweep.amplitude.values=[38]", "output.figures=false"]
    environment = {**os.environ, "PYTHONPATH": str(Path("site").resolve())}
    printed = subprocess.check_output([sys.executable, "-c", script, *arguments], env=environment, text=True)
    assert Path(printed.splitlines()[0]) == Path("site/stimlab/shipped").resolve()
    assert list(stimlab.load("mahmud_fig1").spike_count.sel(amplitude=38, frequency=5)) == [0, 15]
