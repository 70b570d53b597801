"""A small pandapower network with a coupler, both kinds of transformer, and scaled injections."""

from copy import deepcopy
from functools import cache

import pandapower as pp


def substation():
    return deepcopy(_built())


@cache
def _built():
    net = pp.create_empty_network(sn_mva=10)
    pp.create_bus(net, 110, geodata=(8.5, 50.0))
    pp.create_buses(net, 5, [110, 110, 20, 20, 10])
    pp.create_ext_grid(net, 0, 1.02, va_degree=10)
    for bus, length_km in ((1, 20), (2, 35)):
        pp.create_line(net, 0, bus, length_km, "149-AL1/24-ST1A 110.0")
    pp.create_switch(net, 1, 2, "b")
    pp.create_transformer(net, 1, 3, "40 MVA 110/20 kV", tap_pos=2)
    pp.create_transformer3w(net, 1, 4, 5, "63/25/38 MVA 110/20/10 kV", tap_pos=-3)
    pp.create_loads(net, [3, 4, 5], [20, 10, 5], [4, 2, 1], scaling=[0.8, 1, 1])
    pp.create_sgen(net, 3, 4, 0.5, scaling=0.5)
    pp.create_gen(net, 4, 8, 1.04, scaling=0.75, max_p_mw=12, min_p_mw=0)
    return net
