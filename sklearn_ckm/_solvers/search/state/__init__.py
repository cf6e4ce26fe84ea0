"""The data that the local search works on, and the basic operations on it.

- `layout` declares the `State` that every kernel receives, and allocates it.
- `parameters` holds the tuning parameters of the moves.
- `memberships` records which clusters contain which nodes.
- `evaluation` computes how a move changes the objective, and applies it.
- `rule_costs` turns the assignment rules into costs.
- `checkpoints` saves and restores clusterings, including the best one so far.
- `operations` counts the operations that the kernels perform.
"""
