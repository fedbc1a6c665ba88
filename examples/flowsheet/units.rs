//! Process units for a mixture of a reactant and its product. Flows are in mol/s.

use vincolo::model;

pub const REACTANT: usize = 0;
pub const PRODUCT: usize = 1;

model! {
    /// The flow of each component.
    pub struct Stream();
    var flow[0..2] >= 0 start 50;
    let total = sum(flow);
}

model! {
    /// Joins any number of streams.
    pub struct Mixer(inlets: usize);
    part inlet[0..inlets] = Stream(), outlet = Stream();
    s.t. balance[c in 0..2]: outlet.flow[c] == sum(inlet[k].flow[c] for k in 0..inlets);
}

model! {
    /// A stirred tank whose reaction is of first order in the mole fraction. Its objective is its cost.
    pub struct Reactor(rate: f64);
    param price = 2.0;
    part inlet = Stream(), outlet = Stream();
    var volume >= 0 start 100;
    let converted = rate * volume * outlet.flow[REACTANT] / outlet.total;
    min price * volume;
    s.t. balance: outlet.flow == inlet.flow + converted * [-1, 1];
}

model! {
    /// Sends a fixed share of each component overhead. Its cost grows with what it boils.
    pub struct Column(overhead: [f64; 2]);
    param price = 1.0;
    part inlet = Stream(), top = Stream(), bottom = Stream();
    min price * top.total;
    s.t.
        balance: top.flow + bottom.flow == inlet.flow;
        split[c in 0..2]: top.flow[c] == overhead[c] * inlet.flow[c];
}
