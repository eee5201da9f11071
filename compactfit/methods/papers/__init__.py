"""The methods of the four papers, as published. The default method depends on none of them.

- Filali et al. (2019): `filali.py` has the direct methods for diodes.
- The OFET paper (see docs/sources.md): `ofet.py` has the direct methods for transistors.
- Romero et al. (2018): `romero/` has the two objectives and the sweep over the contact exponent.
- Peng et al. (2020): `peng.py` has the training of the network.

`population.py` runs the papers' optimisers (GA, ABC, BFO and PSO) on a fitting problem.
"""
