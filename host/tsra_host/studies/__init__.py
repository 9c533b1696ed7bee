"""Many runs at once: parameter sweeps, and the experiments of the paper."""
