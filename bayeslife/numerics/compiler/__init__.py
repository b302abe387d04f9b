"""Machine code for a sum over rows and its gradient.

PyTensor holds the graph, made of scalars, and differentiates it. This package only prints it for LLVM, which
takes a fraction of a second where PyTensor's own backends take many seconds.
"""
