//! Bundle adjustment, from a file in the format of *Bundle Adjustment in the Large* (Agarwal,
//! Snavely, Seitz and Szeliski, 2010). No camera is fixed, so the minima form a valley.

use std::error::Error;

use vincolo::Real;
use vincolo::nalgebra::Vector3;

pub struct Scene {
    /// The camera, the point, and where in the image it was seen.
    sightings: Vec<(usize, usize, [f64; 2])>,
    /// A rotation vector, a shift, the focal length, and two terms of radial distortion.
    cameras: Vec<[f64; 9]>,
    points: Vec<[f64; 3]>,
}

impl Scene {
    pub fn parse(text: &str) -> Result<Self, Box<dyn Error>> {
        let numbers: Vec<f64> =
            (text.split_whitespace().map(str::parse)).collect::<Result<_, _>>()?;
        let (counts, rest) = numbers.split_first_chunk::<3>().ok_or("no counts")?;
        let [cameras, points, sightings] = counts.map(|count| count as usize);
        if rest.len() != 4 * sightings + 9 * cameras + 3 * points {
            return Err("the counts do not match the numbers that follow".into());
        }
        let (sightings, rest) = rest.split_at(4 * sightings);
        let (cameras, points) = rest.split_at(9 * cameras);
        let sighting =
            |&[camera, point, x, y]: &[f64; 4]| (camera as usize, point as usize, [x, y]);
        Ok(Self {
            sightings: sightings.as_chunks().0.iter().map(sighting).collect(),
            cameras: cameras.as_chunks().0.to_vec(),
            points: points.as_chunks().0.to_vec(),
        })
    }
}

fn miss<T: Real>(camera: [T; 9], point: [T; 3], seen: [f64; 2]) -> [T; 2] {
    let [rx, ry, rz, sx, sy, sz, focal, first, second] = camera;
    let (turn, point) = (Vector3::new(rx, ry, rz), Vector3::from(point));
    let angle = turn.dot(&turn).sqrt();
    let (axis, (sin, cos)) = (turn * angle.recip(), angle.sin_cos());
    let turned = point * cos + axis.cross(&point) * sin + axis * (axis.dot(&point) * (-cos + 1.0));
    let nearness = -(turned.z + sz).recip();
    let (x, y) = ((turned.x + sx) * nearness, (turned.y + sy) * nearness);
    let square = x * x + y * y;
    let scale = focal * (square * (first + second * square) + 1.0);
    [scale * x - seen[0], scale * y - seen[1]]
}

vincolo::model! {
    pub struct Bundle(scene: &Scene);
    var camera[i in 0..scene.cameras.len(), c in 0..9] start scene.cameras[i][c];
    var point[j in 0..scene.points.len(), c in 0..3] start scene.points[j][c];
    let [across, up][k in 0..scene.sightings.len()] =
        miss(camera[scene.sightings[k].0, ..], point[scene.sightings[k].1, ..], scene.sightings[k].2);
    min dot(across, across) + dot(up, up);
}
