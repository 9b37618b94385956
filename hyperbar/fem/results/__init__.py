"""What is read off a state: stresses, reactions, probes and stability."""
