"""From a checked reservoir case to the arrays that the kernels read."""
