# Snakemake applies this to every run. Cores and resources belong in other profiles.
keep-going: true # one broken recording does not stop the rest
rerun-incomplete: true # resume after a kill
nolock: true # the Snakefile takes a lock of its own, which cannot outlive its process
scheduler: greedy
# Not `code`, which goes by a script's date. Each rule has a digest of dripp as a parameter.
rerun-triggers: [mtime, params, input, software-env]
