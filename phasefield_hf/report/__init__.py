"""report.html and its pictures, made from the files of a run alone."""
