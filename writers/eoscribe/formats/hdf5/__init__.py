"""The HDF5 containers, and the walk, the loader and the saver that netCDF-4 shares with them."""
