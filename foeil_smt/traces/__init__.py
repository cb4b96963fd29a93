"""Logs in: a file or a text to batches of interactions, case by case. Imports `logic`.

`reading` finds the format, and `log` has what all formats share. `text_steps` and `json_steps`
read words. `tables` (over `rows`) and `xes` make records, which `records` joins into steps.
`ocel` reads object-centric logs. `port_names` and `cases` match a log's names to a model's ports
and instances. `moments` and `sorting` put rows in order, and `unpacking` opens gzip.
"""
