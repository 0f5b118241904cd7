"""Private: tables, figures and the report's page."""
