"""What is left of a Boolean term after a step, for the questions that no encoding answers.

Whether a word can be completed, and a negation that must hold for all lengths, both need every
derivation at once. `steps` sorts steps into the kinds that a term tells apart, `remainders` follows
a term along them, `recogniser` tabulates that, and `prefixes` rewrites PREFIX where it can.
"""
