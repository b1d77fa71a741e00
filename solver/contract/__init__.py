"""What a block declares, and what its kernels are handed."""
