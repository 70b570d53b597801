"""Optimal power flow: one problem form, solved by a compiled interior-point method or by Pyomo."""
