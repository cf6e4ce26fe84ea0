"""The clustering that the kernels change: its seats, its prices and the work that it took."""
