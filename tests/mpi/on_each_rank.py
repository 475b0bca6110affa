"""The Python package under mpirun. Any rank's failed assertion ends the run."""

import mg_gpu
import numpy as np
import pytest
from mpi4py import MPI

comm = MPI.COMM_WORLD
f, k = np.random.default_rng(1).random((2, 120, 90))
bc = {"x": "periodic", "ylo": ("neumann", 1), "yhi": 2}
alone = mg_gpu.solve(f, k=k + 1, bc=bc, face_flux=True)

box = (slice(*[0, 50, 119, 120][comm.rank : comm.rank + 2]), slice(None))
solver = mg_gpu.Solver(f.shape, comm=comm, box=box, k=k[box] + 1, bc=bc)
shared = solver.solve(f[box], face_flux=True)
assert np.array_equal(shared.u, alone.u[box])
assert np.array_equal(shared.face_flux["y"], alone.face_flux["y"][box])
assert shared.flux == alone.flux

box = mg_gpu.propose_box(f.shape, comm, (3, 1))
shared = mg_gpu.solve(f[box], shape=f.shape, comm=comm, box=box, k=k[box] + 1, bc=bc, dtype="f4")
assert abs(shared.u - alone.u[box]).max() < 1e-6

with pytest.raises(ValueError, match=r"f has shape \(3,\)"):
    solver.solve(np.ones(3) if comm.rank == 1 else 1)
with pytest.raises(ValueError, match="differ on f"):
    solver.solve(comm.rank)

scan = np.where(np.arange(120)[:, None] < 60, 7, k < 0.7) * 30
box = mg_gpu.propose_box(scan.shape, comm)
for how in ({"phases": {30: 1, 210: 0.1}}, {"phases": {210: 2}, "periodic": True}):
    shared = mg_gpu.effective(scan[box], shape=scan.shape, comm=comm, box=box, **how)
    assert shared.k_eff == pytest.approx(mg_gpu.effective(scan, **how).k_eff, 1e-6)
with pytest.raises(ValueError, match="holds the values 0, 30, 210"):
    mg_gpu.effective(scan[box], shape=scan.shape, comm=comm, box=box)

plates = np.zeros(scan.shape, int)
plates[10, 20:70], plates[110, 30:60] = 5, 9
shared = mg_gpu.capacitance(conductors=plates[box], shape=scan.shape, comm=comm, box=box, bc="open")
assert shared.names == [5, 9]
assert shared.mutual == pytest.approx(mg_gpu.capacitance(conductors=plates, bc="open").mutual, 1e-6)
