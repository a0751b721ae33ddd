"""Work on a simulator, in compiled calls that ask nothing of the host.

`plan` lays the work out, and `calls` makes the calls. `trials` cuts a batch into chunks, whose
kernels are in `chunks`, and `lanes` takes one trial of a chunk further. `states` runs rounds that
belong to no trial.
"""
