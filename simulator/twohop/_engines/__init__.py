"""Ways of running a strategy. An engine is told only what phones and labs would know, and names no strategy."""
