"""Problems over binary variables, as tables over their assignments."""
