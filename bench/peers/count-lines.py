"""Usage: count-lines.py triplets FILE... or count-lines.py pypowsybl ZIP. Loads a model, and prints its number of lines."""
import os
import sys

peer, *paths = sys.argv[1:]
if peer == "triplets":
    from triplets.parser import parse

    facts = parse(paths, engine="cython_pugixml_arrow", max_workers=os.cpu_count())
    print(facts[(facts.KEY == "Type") & (facts.VALUE == "ACLineSegment")].ID.nunique(), flush=True)
else:
    import pypowsybl

    print(len(pypowsybl.network.load(paths[0]).get_lines()), flush=True)
