"""Binary formats: workbooks, and the files of statistics packages."""
