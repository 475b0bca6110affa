"""Flow through model 2 of the Tenth SPE Comparative Solution Project (Christie and Blunt).

Takes an .npz with the permeabilities `kxy` and `kz`, each of shape (85, 220, 60), or the project's
own spe_perm.dat, and prints the iterations for each layer and for the whole reservoir.
"""

import argparse
from pathlib import Path
from typing import Any

import mg_gpu
import numpy as np

SHAPE = (85, 220, 60)
BOX_IN_FEET = (1200, 2200, 170)
DRIVEN_ALONG_Y = {"all": "neumann", "ylo": 1, "yhi": 0}


def read_permeabilities(path: Path) -> tuple[Any, Any]:
    if path.suffix == ".npz":
        arrays = np.load(path)
        return arrays["kxy"], arrays["kz"]
    kx, _, kz = np.array(path.read_text().split(), float).reshape(3, *SHAPE)
    return kx, kz


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    kxy, kz = read_permeabilities(parser.parse_args().file)
    counts = [
        mg_gpu.solve(k=k, centering="cell", length=BOX_IN_FEET[:2], bc=DRIVEN_ALONG_Y).iterations
        for k in kxy
    ]
    print(f"each layer: {min(counts)} to {max(counts)} iterations")
    whole = mg_gpu.solve(k=kxy, kz=kz, centering="cell", length=BOX_IN_FEET, bc=DRIVEN_ALONG_Y)
    print(f"the reservoir: {whole.iterations} iterations, flux {whole.flux['ylo']:.6g}")


if __name__ == "__main__":
    main()
