//! Small signs.

use super::{Point, through};

#[derive(Clone, Copy)]
pub(crate) enum Shape {
    Circle,
    Square,
    Triangle,
    Diamond,
    Wedge,
    Arrow,
    Cross,
}

impl Shape {
    /// The shape's corners, within about 1 of the origin. A circle has none.
    pub(crate) fn corners(self) -> &'static [Point] {
        match self {
            Shape::Circle => &[],
            Shape::Square => &[(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)],
            Shape::Triangle => &[(0.0, -1.2), (1.2, 0.9), (-1.2, 0.9)],
            Shape::Diamond => &[(0.0, -1.3), (1.2, 0.0), (0.0, 1.3), (-1.2, 0.0)],
            Shape::Wedge => &[(0.0, 1.2), (1.2, -0.9), (-1.2, -0.9)],
            Shape::Arrow => &[(1.2, 0.0), (-0.9, 1.2), (-0.9, -1.2)],
            Shape::Cross => &[
                (0.0, -0.35),
                (0.85, -1.2),
                (1.2, -0.85),
                (0.35, 0.0),
                (1.2, 0.85),
                (0.85, 1.2),
                (0.0, 0.35),
                (-0.85, 1.2),
                (-1.2, 0.85),
                (-0.35, 0.0),
                (-1.2, -0.85),
                (-0.85, -1.2),
            ],
        }
    }

    /// The shape's path, with radius `r`.
    pub(crate) fn at(self, (x, y): Point, r: f64) -> String {
        match self.corners() {
            [] => {
                let (left, right) = (x - r, x + r);
                let arc = |to: f64| format!("A{r:.1} {r:.1} 0 0 0 {to:.1} {y:.1}");
                format!("M{left:.1} {y:.1}{}{}z", arc(right), arc(left))
            }
            corners => through(corners.iter().map(|(dx, dy)| (x + dx * r, y + dy * r))) + "z",
        }
    }
}
