"""The six-node triangle: shape functions, meshes, stress recovery and the linear solver."""
