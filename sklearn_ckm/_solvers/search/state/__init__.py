"""The clustering that the kernels change: its memberships, its prices and the work that it took."""
