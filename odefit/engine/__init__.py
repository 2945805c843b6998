"""The compiled path: code generation, the integrator and the steps of the local search."""
