"""The routes for uploads, recordings and days."""
