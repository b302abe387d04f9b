"""Every change of coordinates. Each step serves one purpose, and only the last two are optional.

==============  ===============================  ===========================================================
Coordinates     Module                           Purpose
==============  ===============================  ===========================================================
the user's      ``distributions/domains.py``     what is reported; *unconstrained* is its log or logit
standard        ``standard.py``: `Scaling`       free of the unit of time and of the covariates' place and
                                                 scale, so that results follow a change of either exactly.
                                                 Every array called ``points`` is in these
anchored        ``anchored.py``: `Chart`         straightens curved valleys, for the optimiser and sampler
whitened        ``whitened.py``: `Frame`         makes a posterior nearly standard normal, for the sampler
==============  ===============================  ===========================================================
"""
