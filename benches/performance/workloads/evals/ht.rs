//! Hand tracking, with a random hand that has the skeleton of GradBench's.

use super::{Names, Problem, rotate, rows};
use crate::workloads::check::{self, numbers};
use crate::workloads::dot;
use crate::workloads::random::Random;
use anyhow::Result;
use serde_json::{Value as Json, json};
use std::array::from_fn;

/// The wrist, five fingers of four bones, and the forearm.
const BONES: usize = 22;

type Matrix = [[f64; 4]; 4];

pub struct Ht {
    theta: Vec<f64>,
    base_relatives: [Matrix; BONES],
    inverse_base_absolutes: [Matrix; BONES],
    base_positions: Vec<[f64; 4]>,
    weights: Vec<[f64; BONES]>,
    triangles: Vec<[usize; 3]>,
    is_mirrored: bool,
    correspondences: Vec<usize>,
    points: Vec<f64>,
    us: Vec<f64>,
}

impl Ht {
    pub fn new(vertices: usize, points: usize) -> Self {
        let random = &mut Random::new(11);
        let triangles = vertices.min(1084);
        let two_bones = |random: &mut Random| {
            let (mut weights, share) = ([0.0; BONES], random.between(0.0, 1.0));
            weights[random.below(BONES)] += share;
            weights[random.below(BONES)] += 1.0 - share;
            weights
        };
        Self {
            theta: random.reals(26, -1.5, 1.5),
            base_relatives: from_fn(|_| rigid_motion(random)),
            inverse_base_absolutes: from_fn(|_| rigid_motion(random)),
            base_positions: (0..vertices).map(|_| position(random)).collect(),
            weights: (0..vertices).map(|_| two_bones(random)).collect(),
            triangles: (0..triangles).map(|_| from_fn(|_| random.below(vertices))).collect(),
            is_mirrored: false,
            correspondences: (0..points).map(|_| random.below(triangles)).collect(),
            points: random.reals(3 * points, -0.5, 0.5),
            us: random.reals(2 * points, 0.0, 0.5),
        }
    }

    /// The other hand, with points that correspond to vertices.
    pub fn mirrored_and_simple(self) -> Self {
        Self { is_mirrored: true, us: Vec::new(), ..self }
    }

    fn transforms(&self, theta: &[f64]) -> [Matrix; BONES] {
        let mut poses = self.base_relatives;
        for (finger, angles) in theta[6..].chunks(4).enumerate() {
            for (bone, axis, angle) in
                [(2, 2, angles[1]), (2, 0, angles[0]), (3, 0, angles[2]), (4, 0, angles[3])]
            {
                poses[4 * finger + bone] = multiply(&poses[4 * finger + bone], &about(axis, angle));
            }
        }
        for bone in 1..BONES {
            poses[bone] = multiply(&poses[parent(bone)], &poses[bone]);
        }
        from_fn(|bone| multiply(&poses[bone], &self.inverse_base_absolutes[bone]))
    }

    fn skin(&self, theta: &[f64]) -> Vec<[f64; 3]> {
        let transforms = self.transforms(theta);
        let vertex = |(position, weights): (&[f64; 4], &[f64; BONES])| {
            let mut blend = [0.0; 3];
            for (transform, weight) in transforms.iter().zip(weights) {
                (0..3).for_each(|i| blend[i] += weight * dot(&transform[i], position));
            }
            blend[0] *= if self.is_mirrored { -1.0 } else { 1.0 };
            let turned = rotate(&theta[..3], blend);
            from_fn(|i| turned[i] + theta[3 + i])
        };
        self.base_positions.iter().zip(&self.weights).map(vertex).collect()
    }

    /// `unknowns` is theta, after the two offsets of every `us` if there are any.
    fn errors(&self, unknowns: &[f64]) -> Vec<f64> {
        let (offsets, theta) = unknowns.split_at(unknowns.len() - self.theta.len());
        let skin = self.skin(theta);
        let on_skin = |(n, &target): (usize, &usize)| {
            let [du, dv] = offsets else { return skin[target] };
            let (u, v) = (self.us[2 * n] + du, self.us[2 * n + 1] + dv);
            from_fn(|i| dot(&[u, v, 1.0 - u - v], &self.triangles[target].map(|corner| skin[corner][i])))
        };
        let places = self.correspondences.iter().enumerate().flat_map(on_skin);
        self.points.iter().zip(places).map(|(point, place)| point - place).collect()
    }

    fn unknowns(&self) -> Vec<f64> {
        [&[0.0; 2][..self.us.len().min(2)], &self.theta].concat()
    }
}

fn parent(bone: usize) -> usize {
    if bone % 4 == 1 { 0 } else { bone - 1 }
}

fn position(random: &mut Random) -> [f64; 4] {
    from_fn(|i| if i < 3 { random.between(-0.1, 0.1) } else { 1.0 })
}

fn multiply(a: &Matrix, b: &Matrix) -> Matrix {
    a.map(|row| from_fn(|j| dot(&row, &b.map(|row| row[j]))))
}

fn about(axis: usize, angle: f64) -> Matrix {
    let mut matrix: Matrix = from_fn(|i| from_fn(|j| f64::from(i == j)));
    let ((sine, cosine), i, j) = (angle.sin_cos(), (axis + 1) % 3, (axis + 2) % 3);
    [matrix[i][i], matrix[i][j], matrix[j][i], matrix[j][j]] = [cosine, -sine, sine, cosine];
    matrix
}

fn rigid_motion(random: &mut Random) -> Matrix {
    let mut matrix = multiply(&about(1, random.between(-1.0, 1.0)), &about(2, random.between(-1.0, 1.0)));
    matrix.iter_mut().zip(position(random)).for_each(|(row, shift)| row[3] = shift);
    matrix
}

impl Problem for Ht {
    fn names(&self) -> Names {
        Names::jacobian("ht")
    }

    fn input(&self) -> Json {
        let model = json!({
            "bone_count": BONES,
            "bone_names": (0..BONES).map(|bone| format!("bone{bone}")).collect::<Json>(),
            "parents": (0..BONES).map(|bone| if bone == 0 { -1 } else { parent(bone) as i64 }).collect::<Json>(),
            "base_relatives": self.base_relatives,
            "inverse_base_absolutes": self.inverse_base_absolutes,
            "base_positions": self.base_positions,
            "weights": self.weights,
            "triangles": self.triangles,
            "is_mirrored": self.is_mirrored,
        });
        let data = json!({ "model": model, "correspondences": self.correspondences, "points": rows(&self.points, 3) });
        json!({ "theta": self.theta, "data": data, "us": rows(&self.us, 2) })
    }

    fn function(&self) -> Vec<f64> {
        self.errors(&self.unknowns())
    }

    fn check_derivative(&self, output: &Json) -> Result<()> {
        check::slopes(&numbers(output), &self.unknowns(), |unknowns| self.errors(unknowns))
    }
}
