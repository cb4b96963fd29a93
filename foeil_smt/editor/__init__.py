"""`lsp`: a language server. `analysis` knows a file's names and faults, and `server` speaks LSP."""
