"""`python -m qsim_dpc` is the same as `qsim-dpc`."""

from qsim_dpc.cli.main import main

main()
