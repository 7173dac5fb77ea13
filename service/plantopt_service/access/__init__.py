"""Who may call: TLS, keys and tenants."""
