"""The staff's pages about e-mails, and the page on which a participant stops them."""
