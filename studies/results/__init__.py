"""What joins the other apps: the home page, and the pages of days."""
