"""What is read from a solved state: balances, energies, outputs and violated invariants."""
