"""Where the header and the data are among the rows of a text file or a sheet."""
