"""The response: its family, its event or order, and the rows in which it says nothing."""
