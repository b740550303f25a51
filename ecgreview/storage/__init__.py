"""A study's folder: the HDF5 database, the signal files and the journals."""
