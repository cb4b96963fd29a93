"""Gets a query ready for the engines: `options` checks it, giving a `request`, which `preparation`
parses and grounds.
"""
