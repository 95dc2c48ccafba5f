# setup.py writes this module: a digest of each source from which the kernels beside it were compiled.
STAMPS: dict[str, str]
