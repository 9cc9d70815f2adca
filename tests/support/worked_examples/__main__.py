"""Write the worked examples' tables and pictures into docs/, and list the sentences that need mending by hand."""

import sys

from tests.support.worked_examples import full, soft, sparse
from tests.support.worked_examples.pages import DOCS

missing = []
for scheme in (full, sparse, soft):
    example = scheme.example()
    example.path.write_text(example.with_tables(example.text()), encoding="utf-8")
    scheme.picture().savefig(DOCS / "figures" / f"{example.path.stem}.png", dpi=110)
    missing += [f"{example.path.name} should say: {claim}" for claim in example.missing_claims()]
sys.exit("\n".join(missing) or None)
