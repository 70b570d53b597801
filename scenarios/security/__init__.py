"""Security screening of all single and double outages."""
