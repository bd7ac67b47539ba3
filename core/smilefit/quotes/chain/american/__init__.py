"""American chains: recognised, given their forwards, and converted to European equivalents."""
