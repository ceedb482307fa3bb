"""What compiled kernels are built from: the decorator, small matrices, and threads."""
