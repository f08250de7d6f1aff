"""From the signal and the links to responses, their single trials and their contrasts."""
