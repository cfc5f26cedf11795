"""A clamped beam that sags under its weight, in FEniCSx, on any number of ranks.

Only the two options name Cimmino. They could stand in the variable PETSC_OPTIONS instead.
"""

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import apply_lifting, assemble_matrix, assemble_vector, set_bc
from mpi4py import MPI
from petsc4py import PETSc

beam = mesh.create_box(MPI.COMM_WORLD, [np.zeros(3), np.array([4.0, 1.0, 1.0])], [40, 10, 10],
                       mesh.CellType.hexahedron)
if hasattr(fem, "functionspace"):
    space = fem.functionspace(beam, ("Lagrange", 1, (3,)))
else:  # Before FEniCSx 0.7.
    space = fem.VectorFunctionSpace(beam, ("Lagrange", 1))
clamped = [fem.dirichletbc(np.zeros(3), fem.locate_dofs_geometrical(space, lambda x: np.isclose(x[0], 0)), space)]

u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
stress = 2 * ufl.sym(ufl.grad(u)) + 1.5 * ufl.div(u) * ufl.Identity(3)
stiffness = fem.form(ufl.inner(stress, ufl.grad(v)) * ufl.dx)
A = assemble_matrix(stiffness, bcs=clamped)
A.assemble()
b = assemble_vector(fem.form(ufl.inner(ufl.as_vector([0.0, 0.0, -1e-3]), v) * ufl.dx))
apply_lifting(b, [stiffness], [clamped])
b.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
set_bc(b, clamped)

# The six rigid motions are optional, and make a body that bends much quicker to solve.
nodes = space.tabulate_dof_coordinates()[:b.getLocalSize() // 3]
motions = [A.createVecRight() for _ in range(6)]
for k, axis in enumerate(np.eye(3)):
    motions[k].setArray(np.tile(axis, len(nodes)))
    motions[3 + k].setArray(np.cross(axis, nodes).ravel())
for k, motion in enumerate(motions):  # PETSc wants them orthonormal.
    for earlier in motions[:k]:
        motion.axpy(-motion.dot(earlier), earlier)
    motion.normalize()
A.setNearNullSpace(PETSc.NullSpace().create(vectors=motions, comm=beam.comm))

options = PETSc.Options()
options["ksp_type"] = "python"
options["ksp_python_type"] = "cimmino.petsc.KSP"
ksp = PETSc.KSP().create(beam.comm)
ksp.setOperators(A)
ksp.setTolerances(rtol=1e-8)
ksp.setFromOptions()
x = A.createVecRight()
ksp.solve(b, x)

sag = -x.min()[1]
PETSc.Sys.Print(f"{ksp.getIterationNumber()} iterations; the tip sags by {sag:.4f}")
assert ksp.getConvergedReason() > 0
# Euler and Bernoulli's beam sags by q L^4 / (8 E I), with E = 2.6 and I = 1 / 12. Shear adds a little.
assert abs(sag / (1e-3 * 4 ** 4 / (8 * 2.6 / 12)) - 1) < 0.1
