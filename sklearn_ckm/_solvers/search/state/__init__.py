"""The clustering that the kernels change: its memberships, its objective and the work it took."""
