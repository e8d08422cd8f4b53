//! SVG by hand. A figure carries its own styles and background, so that it can stand alone.

mod axis;
mod plot;
mod shape;

use crate::escape::{escaped, escaped_attribute};
pub(crate) use axis::Axis;
pub(crate) use plot::{Key, Plot, Sample, legend, legend_left};
pub(crate) use shape::Shape;

pub(crate) const INK: &str = "#222";
pub(crate) const GRID: &str = "#e6e6e6";
pub(crate) const GREY: &str = "#9aa0a6";
/// Okabe and Ito's colours for colour-blind readers, without the yellow, which is faint on white.
pub(crate) const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222"];
pub(crate) const BLUE: &str = COLOURS[0];
pub(crate) const RED: &str = COLOURS[1];
pub(crate) const SKY: &str = COLOURS[5];

pub(crate) const SOLID: &str = "";
pub(crate) const DASHED: &str = r#"stroke-dasharray="7 4""#;
pub(crate) const DASH_DOT: &str = r#"stroke-dasharray="9 2.5 2 2.5""#;
pub(crate) const DOTTED: &str = r#"stroke-dasharray="1.5 3""#;

pub(crate) const START: &str = "";
pub(crate) const MIDDLE: &str = r#"text-anchor="middle""#;
pub(crate) const END: &str = r#"text-anchor="end""#;

pub(crate) type Point = (f64, f64);

/// About how wide `text` is drawn.
pub(crate) fn text_width(text: &str) -> f64 {
    let width = |letter: char| match letter {
        ' ' | ',' | '.' | ':' | '(' | ')' | '-' | 'f' | 'i' | 'j' | 'l' | 'r' | 't' => 4.0,
        'm' | 'w' | 'A'..='Z' => 10.0,
        '\u{2e80}'.. => 13.0,
        _ => 7.3,
    };
    text.chars().map(width).sum()
}

/// The path through `points`.
pub(crate) fn through(points: impl IntoIterator<Item = Point>) -> String {
    let mut path = String::new();
    for (x, y) in points {
        path += &format!("{}{x:.1} {y:.1}", if path.is_empty() { 'M' } else { 'L' });
    }
    path
}

/// The path round a rectangle.
pub(crate) fn rectangle((x, y): Point, width: f64, height: f64) -> String {
    format!("M{x:.1} {y:.1}h{width:.1}v{height:.1}H{x:.1}z")
}

/// A drawing. Text is escaped here; colours and styles must be the program's own.
#[derive(Default)]
pub(crate) struct Svg {
    body: String,
}

impl Svg {
    pub(crate) fn fill(&mut self, path: &str, colour: &str) {
        if !path.is_empty() {
            self.body += &format!(r#"<path d="{path}" fill="{colour}"/>"#);
        }
    }

    pub(crate) fn stroke(&mut self, path: &str, colour: &str, width: f64, style: &str) {
        if !path.is_empty() {
            self.body += &format!(
                r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}" {style}/>"#
            );
        }
    }

    pub(crate) fn outlined(&mut self, path: &str, inside: &str, edge: &str) {
        self.body +=
            &format!(r#"<path d="{path}" fill="{inside}" stroke="{edge}" stroke-width="1.3"/>"#);
    }

    /// Writes `text` with the middle of its height at `y`.
    pub(crate) fn text(&mut self, (x, y): Point, style: &str, text: &str) {
        self.body += &format!(r#"<text x="{x:.1}" y="{:.1}" {style}>"#, y + 4.5);
        self.body += &escaped(text);
        self.body += "</text>";
    }

    /// Writes `text` from the bottom up.
    pub(crate) fn upright(&mut self, (x, y): Point, text: &str) {
        self.text((x, y), &format!(r#"{MIDDLE} transform="rotate(-90 {x:.1} {y:.1})""#), text);
    }

    /// Makes what `draw` draws show `hint` under the pointer.
    pub(crate) fn hinted(&mut self, hint: &str, draw: impl FnOnce(&mut Svg)) {
        self.body += &format!("<g><title>{}</title>", escaped(hint));
        draw(self);
        self.body += "</g>";
    }

    /// Shows only the part of what `draw` draws that is inside a rectangle.
    pub(crate) fn cropped(&mut self, (x, y): Point, size: Point, draw: impl FnOnce(&mut Svg)) {
        let (width, height) = size;
        self.body += &format!(
            r#"<svg x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" viewBox="{x:.1} {y:.1} {width:.1} {height:.1}">"#
        );
        draw(self);
        self.body += "</svg>";
    }

    /// Adds another drawing, moved down by `distance`.
    pub(crate) fn lowered(&mut self, distance: f64, other: &Svg) {
        self.body += &format!(r#"<g transform="translate(0 {distance:.1})">{}</g>"#, other.body);
    }

    /// The elements drawn so far, without a document round them.
    pub(crate) fn markup(&self) -> &str {
        &self.body
    }

    pub(crate) fn finish(self, width: f64, height: f64, title: &str) -> String {
        format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0}" height="{height:.0}" viewBox="0 0 {width:.0} {height:.0}" role="img" aria-label="{}" font-family="Helvetica, Arial, sans-serif" font-size="13" fill="{INK}" stroke-linejoin="round"><rect width="100%" height="100%" fill="#fff"/>{}</svg>"##,
            escaped_attribute(title),
            self.body
        )
    }
}
