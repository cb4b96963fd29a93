"""Logs in: a file or text to batches of interactions, case by case. Imports `logic`, `syntax`.

| Module | Job |
|---|---|
| `reading` | finds the format, and hands the text to its reader in `formats/` |
| `layout`, `selection`, `log` | the user's options, `--where`, and what all readers share |
| `columns`, `attributes` | find the columns of a table, or the attributes of an event, by name |
| `records` | joins rows and events into the steps of their cases |
| `port_names`, `cases` | match a log's names to a model's ports, their values, and instances |
| `signatures`, `renaming` | the parameters of ports, and the log's names in the output |
| `moments`, `column_format`, `sorting` | read numbers and times, and put rows in their order |
| `unpacking`, `spilling` | gzip, and temporary files for what would outgrow memory |
"""
