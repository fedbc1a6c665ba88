//! Optimal power flow of an alternating-current grid, in polar form.

use crate::formats::matpower::Network;

vincolo::model! {
    pub struct Grid(network: &Network);
    var angle[b in 0..network.buses.len()]
        in network.buses[b].angle_min..=network.buses[b].angle_max;
    var v[b in 0..network.buses.len()]
        in network.buses[b].v_min..=network.buses[b].v_max start 1;
    var p[g in 0..network.generators.len()]
        in network.generators[g].p_min..=network.generators[g].p_max;
    var q[g in 0..network.generators.len()]
        in network.generators[g].q_min..=network.generators[g].q_max;
    // End 2k is where branch k starts, and end 2k + 1 where it finishes.
    var flow_p[e in 0..network.ends.len()] in -network.ends[e].rating..=network.ends[e].rating;
    var flow_q[e in 0..network.ends.len()] in -network.ends[e].rating..=network.ends[e].rating;

    min sum(
        unit.quadratic * p[g]^2 + unit.linear * p[g] + unit.constant
        for (g, unit) in network.generators.iter().enumerate()
    );
    s.t.
        flow_p[e] == end.own_g * v[end.bus]^2 - v[end.bus] * v[end.far_bus] * (
            end.g * cos(angle[end.bus] - angle[end.far_bus] - end.shift)
            + end.b * sin(angle[end.bus] - angle[end.far_bus] - end.shift)
        ) for (e, end) in network.ends.iter().enumerate();
        flow_q[e] == -end.own_b * v[end.bus]^2 - v[end.bus] * v[end.far_bus] * (
            end.g * sin(angle[end.bus] - angle[end.far_bus] - end.shift)
            - end.b * cos(angle[end.bus] - angle[end.far_bus] - end.shift)
        ) for (e, end) in network.ends.iter().enumerate();
        sum(p[g] for &g in &bus.generators) - sum(flow_p[e] for &e in &bus.ends)
            == bus.p_demand + bus.g_shunt * v[b]^2 for (b, bus) in network.buses.iter().enumerate();
        sum(q[g] for &g in &bus.generators) - sum(flow_q[e] for &e in &bus.ends)
            == bus.q_demand - bus.b_shunt * v[b]^2 for (b, bus) in network.buses.iter().enumerate();
        flow_p[e]^2 + flow_q[e]^2 <= end.rating^2
            for (e, end) in network.ends.iter().enumerate() if end.rating.is_finite();
        end.angle_min <= angle[end.bus] - angle[end.far_bus] <= end.angle_max
            for end in network.angle_limits();
}
