"""Write templates/ and workbooks/ from the catalog. A test fails while they are stale.

Usage: python scripts/make_workbooks.py [FOLDER]
"""

import sys
from pathlib import Path

from sheetsim import catalog
from sheetsim.workbook.writing.template import write_template

if __name__ == "__main__":
    root = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parent.parent
    for folder, names in (
        ("templates", catalog.model_names()),
        ("workbooks", catalog.example_names()),
    ):
        (root / folder).mkdir(exist_ok=True)
        for name in names:
            write_template(root / folder / f"{name}.xlsx", name, force=True)
