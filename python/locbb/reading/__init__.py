"""Files and frames, in any format, to tables of points and to shapes."""
