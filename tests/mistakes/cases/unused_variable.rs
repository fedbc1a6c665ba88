#![deny(unused_variables)]

use vincolo::model;

fn main() {
    let _ = model! { var x, forgotten[i in 0..2], _spare; min x^2; };
}
