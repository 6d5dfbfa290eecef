"""Counts the rows of each label in a revision's data set, and reads only that column.

    s3lfs serve -- python examples/count-rows.py v1.0
"""
import sys

import pyarrow.dataset

revision = sys.argv[1] if len(sys.argv) > 1 else "HEAD"
rows = pyarrow.dataset.dataset(f"s3://repo/{revision}/data/train/", partitioning="hive")
for each in rows.to_table(columns=["label"])["label"].value_counts().to_pylist():
    print(each["values"], each["counts"])
