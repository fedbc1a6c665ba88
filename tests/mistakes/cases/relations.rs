use vincolo::model;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (limit, other) = (1.0, 2.0);
    let model = model! {
        var x, y, speed;
        x >= 0;
        s.t.
            x + y < 1;
            x > y;
            x != 1;
            x = 1;
            x =< 1;
            0 <= x >= 1;
            x == y == 1;
            x <= y <= 1;
            x + y;
            limit <= other;
            sped <= limit;
    }?;
    println!("{}", model.solve()?.x);
    Ok(())
}
