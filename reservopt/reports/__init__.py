"""Reports for readers who have no Python. Each kind of result states a `core.document.Document`, and these write it.

drawable.py  the methods that every result has for its plot and its report
wording.py   the words and the sentences that the kinds of report share
solved.py    what the report of any schedule or dispatch says
saving.py    which form a file gets, and what that needs
page.py      the HTML file, from report.html and report.css, with diagram.py and charts.py
workbook.py  the .xlsx file
"""
