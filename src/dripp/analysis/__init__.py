"""The stages that join the method to a recording, and what they store."""
