"""ROOT files, and the objects in them other than trees."""
