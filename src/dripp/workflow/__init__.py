"""What the Snakefile and its scripts need: recordings, jobs, resources and outcomes."""
