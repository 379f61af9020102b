"""Ways of computing a posterior. `table.METHODS` lists them."""
