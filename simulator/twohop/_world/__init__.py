"""The truth: who is infected, and what tests say of it. Strategies and engines may not import this."""
