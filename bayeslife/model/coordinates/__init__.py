"""Every change of coordinates. Each step serves one purpose, and only the last three are optional.

1. The user's parameters are what is reported. *Unconstrained*, they are their logs or logits.
2. Standard coordinates (`Scaling`) are free of the unit of time and of the covariates' place and scale, so
   that results follow a change of either exactly. Every array called ``points`` is in these.
3. A `Reparameterization` straightens curved valleys, for the optimiser and the sampler.
4. A `Whitening` makes a posterior nearly standard normal, for the sampler.
5. A `Centring` does the same for the effects of groups.
"""
