"""Results on paper and in tables: the PDF report, the summary rows, and the ECG plot."""
