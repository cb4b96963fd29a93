"""The transitions of an expression: `partial` derivatives, for `boolean` and `weighted` ones."""
