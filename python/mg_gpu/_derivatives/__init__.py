"""What mg_gpu.jax and mg_gpu.torch share.

A solve finds the u that makes a residual r(u, p) zero, where p is all that it may be differentiated
in. So du = inverse(A) dr, where dr is the change of the residual with p alone, and A is the
solver's symmetric matrix. `equations` writes r in the framework's own operations, which gives dr
and its transpose. `solvers` runs the solve and applies the inverse, on the same levels.
"""
