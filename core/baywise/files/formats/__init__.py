"""Reads the formats that a spreadsheet opens, each into the same `Sheet`: its cells, and how they are marked.

`workbooks` takes the values of xlsx, xls and ods files from calamine. Calamine does not tell which rows are hidden,
which cells are struck through, or which formulas have no stored value, so `xlsx`, `xls` and `ods` look that up.
They and `xlsb` also tell where the values are, so that `extent` can refuse a sheet that would exhaust the memory.
`web_page` and `xml_spreadsheet` read the two kinds of markup that reporting tools save under the name .xls.
"""
