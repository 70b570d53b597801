"""The grid model, its readers, and the power flow and OPF solvers."""
