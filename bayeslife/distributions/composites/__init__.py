"""Laws made of other laws: competing risks, mixtures and thresholds.

================  ======================================================================================
``joins.py``      how several laws become one, as a map of log time
``compound.py``   a chain that holds such a map, or a threshold
``builders.py``   the public generators
``structure.py``  what the likelihood, the search and the frozen laws ask about a family's parts
================  ======================================================================================
"""
