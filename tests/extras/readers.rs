//! The benchmarks' readers of MATPOWER and TNTP files, against the formats' documentation.

#[allow(dead_code, reason = "the benchmarks use the rest")]
#[path = "../../bench/src/formats/mod.rs"]
mod formats;

use formats::matpower::Network;
use formats::network::Equilibrium;
use formats::text::decode;
use formats::tntp::Roads;

use crate::support::{Outcome, all_within};

const CASE: &str = "function s = small % mpc.bus = [1];
s.version = '2'; s.baseMVA = 50;
%{
s.baseMVA = 1;
%}
s.bus = [
    70 3 0 0 0 0 1 1 10 1 1 1.1 0.9;
    4, 1, 25, 5, 0, 10, 1, 1, 0, 1, 1, 1.1, 0.9   % ]; a load
    900 4 99 0 0 0 1 1 0 1 1 1.1 0.9; 8 3 0 0 0 0 1 1 ...
        40 1 1 1.1 0.9
];
s.gen = [
    70 0 0 Inf -Inf 1 50 1 100 0;
    4 0 0 1 -1 1 50 0 100 0;
    900 0 0 1 -1 1 50 1 100 0;
];
s.gencost = [2 0 0 2 3 7 0 0; 1 0 0 2 0 0 1 1; 2 0 0 4 1 1 1 1];
s.branch = [
    70 4 3 4 0 0 0 0 0 0 1 0 0;
    4 8 0 0.5 0 1d2 0 0 2 0 1 -360 90;
    4 8 0 0 0 0 0 0 0 0 0 0 0;
    4 900 0 1 0 0 0 0 0 0 1 0 0;
];
s.bus_name = {'Joe''s; 50% ]'; \"Zürich\"};
s.dcline = [];
";

#[test]
fn a_case_is_read_as_matpower_reads_it() -> Outcome {
    let network = Network::parse(CASE)?;
    let (buses, unit, ends) = (&network.buses, &network.generators[0], &network.ends);
    assert_eq!(
        (buses.len(), network.generators.len(), ends.len()),
        (3, 1, 4)
    );
    all_within(1e-15, &[buses[1].p_demand, buses[1].b_shunt], &[0.5, 0.2]);
    let angles: Vec<f64> = buses.iter().map(|bus| bus.angle_max.to_degrees()).collect();
    all_within(1e-15, &angles, &[0.0, f64::INFINITY, 30.0]);
    assert_eq!(
        [unit.quadratic, unit.linear, unit.constant, unit.p_max],
        [0.0, 150.0, 7.0, 2.0]
    );
    // 1/(3 + 4i) is 0.12 − 0.16i.
    assert_eq!(
        [ends[0].g, ends[0].b, ends[0].rating],
        [0.12, -0.16, f64::INFINITY]
    );
    assert_eq!(
        [ends[2].own_b, ends[3].own_b, ends[2].b, ends[2].rating],
        [-0.5, -2.0, -1.0, 2.0]
    );
    let limits: Vec<_> = network
        .angle_limits()
        .map(|end| (end.bus, end.angle_min, end.angle_max))
        .collect();
    assert_eq!(
        limits,
        [(1, f64::NEG_INFINITY, std::f64::consts::FRAC_PI_2)]
    );

    let first_version = CASE.replace(
        "function s",
        "function [baseMVA, bus, gen, branch, areas, gencost]",
    );
    let again = Network::parse(&first_version.replace("s.", ""))?;
    assert_eq!(format!("{again:?}"), format!("{network:?}"));
    Ok(())
}

#[test]
fn a_file_may_be_saved_in_any_common_way() -> Outcome {
    let windows = format!("\u{feff}{}", CASE.replace('\n', "\r\n"));
    let wide = |bytes: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(bytes).collect();
    let old_mac = CASE.replace('\n', "\r").into_bytes();
    for bytes in [
        wide(u16::to_le_bytes),
        wide(u16::to_be_bytes),
        windows.clone().into_bytes(),
        old_mac,
    ] {
        assert_eq!(decode(&bytes)?, CASE);
    }
    Ok(())
}

#[test]
#[rustfmt::skip]
fn a_case_that_cannot_be_followed_is_refused_by_line() {
    for (old, new, part) in [
        ("s.dcline = [];", "s.bus(:, 3) = s.bus(:, 3) / 1e3;", "line 25: `s.bus(:, 3) = s.bus(:, 3) / 1e3` is not plain data"),
        ("s.dcline = [];", "s.dcline = [70 4 1];", "line 25: direct-current lines"),
        ("s.dcline = [];", "s.areas = [1", "line 25: the file ends within"),
        ("'2'", "'3'", "version 3"),
        ("= 50", "= 100 / 2", "line 2: `/` in `baseMVA` is not a number"),
        ("900 4 99", "4 1 99", "line 9: there is a bus 4 already"),
        ("4, 1, 25,", "4, 1, 25,5,", "line 8: this row of `bus` has 14 numbers, not 13"),
        ("4, 1, 25,", "4, 1, NaN,", "line 8: PD is NaN"),
        ("50 0 100 0", "50 1 100 0", "line 17: only polynomial costs"),
        ("2 0 0 2 3 7", "2 0 0 4 3 7", "a cost of degree 3"),
        ("2 0 0 2 3 7", "2 0 0 5 3 7", "NCOST is 5, but 4 coefficients follow"),
        ("1 1 1 1];", "1 1 1 1; 2 0 0 2 1 0 0 0; 2 0 0 0 0 0 0 0; 2 0 0 0 0 0 0 0];", "costs of reactive power"),
        ("Inf -Inf 1 50 1 100 0", "0 -5 1 50 1 0 -9", "line 13: dispatchable loads"),
        ("Inf -Inf", "-1 1", "line 13: QMIN is 1, but QMAX is -1"),
        ("70 4 3 4", "70 5 3 4", "line 19: there is no bus 5"),
        ("70 4 3 4", "70 4 0 0", "line 19: a branch without impedance"),
    ] {
        let message = Network::parse(&CASE.replace(old, new)).unwrap_err();
        assert!(message.contains(part), "{message}");
    }
}

/// The way from zone 1 to zone 2 through zone 3 takes no time, but is barred. The others cost 1 + v
/// and, with its toll, 3.
const NET: &str = "<NUMBER OF LINKS> 5
<FIRST THRU NODE> 4
<TOLL FACTOR> 0.5
<END OF METADATA>
~ from to capacity length time B power speed toll type
1 3 0 1 0 0 0 0 0 1 ;
3 2 0 1 0 0 0 0 0 1 ;
1\t2\t1\t1\t1\t1\t1\t0\t0\t1;
1 9000000000 1 1 2 0 4 0 2 1 ; ~ a toll bridge
9000000000 2 1 1 0 0.15 4 0 0 1
";
const TRIPS: &str = "<TOTAL OD FLOW> 13
Origin 1
  1 : 7; 2 : 5.0;
  3 , 1; 77 : 0;
Origin\t2
  1 : 0
";

#[test]
fn routes_pay_tolls_and_keep_out_of_zones() -> Outcome {
    let best = Equilibrium::new(&Roads::parse(NET)?.with_trips(TRIPS)?)?.solve()?;
    all_within(1e-6, best.flow.as_slice(), &[1.0, 0.0, 2.0, 3.0, 3.0]);
    Ok(())
}

#[test]
#[rustfmt::skip]
fn a_flawed_network_or_trip_table_is_refused() {
    for (old, new, part) in [
        ("LINKS> 5", "LINKS> 6", "<NUMBER OF LINKS> is 6, but there are 5"),
        ("3 2 0 1", "3 2 1 000 1", "line 7: this link has 11 fields"),
        ("1\t2\t1", "1\t2\t0", "line 8: a link whose B is not 0 needs a capacity"),
        ("0.15", "0,15", "line 10: `0,15` is not a number"),
        ("5.0", "-5", "line 3: `-5` is not a number from 0 up"),
        ("5.0", "4", "<TOTAL OD FLOW> is 13, but the trips add up to 12"),
        ("77 : 0", "2 : 0", "line 4: the trips from 1 to 2 are given twice"),
        ("  1 : 0", "  1 : 2", "line 6: there is no route from 2 to 1"),
        ("Origin 1", "", "line 3: expected `Origin N`"),
    ] {
        let roads = Roads::parse(&NET.replace(old, new));
        let outcome = roads.and_then(|roads| roads.with_trips(&TRIPS.replace(old, new)));
        let message = outcome.err().unwrap_or_default();
        assert!(message.contains(part), "no `{part}` in: {message}");
    }
}
