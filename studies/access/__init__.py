"""Studies, sites, who may see what, and the audit trail."""
