"""The algorithms of Chatterjee, Henzinger, Loitzenbauer, Oraee and Toman (CAV 2018).

They see a graph only through `graph.Graph`, and know nothing of BDDs, files or LTL. In step
bounds, n counts vertices, m edges and k Streett pairs.
"""
