"""How sure a fit is: slices, profiles, bootstrap, posterior samples and bands."""
