"""A streaming reader for each format of logs.

| Modules | Format |
|---|---|
| `text_steps`, `json_steps` | our own words, as text and as JSON |
| `tables`, over `rows` | CSV and TSV |
| `xes` | XES (IEEE 1849) |
| `ocel`, fed by `ocel_json`, `ocel_xml` and `ocel_sqlite` | object-centric event logs |
| `otlp` | OpenTelemetry traces |

`json_scanner` and `xml_reader` parse piece by piece. `foreign` names the formats that are not read.
"""
