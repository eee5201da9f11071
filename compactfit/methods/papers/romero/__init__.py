"""The extraction of Romero et al. (2018), doi 10.1016/j.orgel.2018.05.062: two objectives and NSGA-II."""
