"""Reading grids and tables as users have them."""
