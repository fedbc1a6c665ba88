//! The compile-time checks. Each case holds related mistakes, and each mistake gives one error.

#[test]
fn each_mistake_has_its_message() {
    trybuild::TestCases::new().compile_fail("cases/*.rs");
}
