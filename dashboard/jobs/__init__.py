"""Work that the dashboard does in other processes, so that every browser stays responsive."""
