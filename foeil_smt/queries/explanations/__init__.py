"""Says why an answer is what it is. Each runs within `allowance`, and asks through `probe`."""
