"""Many runs: carrying them out, keeping them, and comparing them."""
