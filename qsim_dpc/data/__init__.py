"""Reading, generating and preparing data sets."""
