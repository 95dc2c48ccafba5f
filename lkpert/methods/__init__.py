"""The methods, in Python, on top of the kernels in `lkpert.core`."""
