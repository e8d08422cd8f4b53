//! A pair of axes with a legend below.

use super::{
    Axis, END, GRID, INK, MIDDLE, Point, START, Shape, Svg, rectangle, text_width, through,
};
use crate::page::PHONE;

/// What stands for something in a legend.
pub(crate) enum Sample {
    /// A colour, and perhaps a sign on it in another.
    Patch(&'static str, Option<(Shape, &'static str)>),
    /// A colour and a style.
    Line(&'static str, &'static str),
    /// A shape, with the colours of its inside and its edge.
    Sign(Shape, &'static str, &'static str),
    /// A line with a shape on it.
    Series(Shape, &'static str),
}

pub(crate) type Key = (Sample, String);

/// Where a legend that would begin at `left` does so in a figure of this `width`.
pub(crate) fn legend_left(left: f64, width: f64) -> f64 {
    if width > PHONE { left } else { 4.0 }
}

/// `text` in lines of at most `width`, as far as its spaces allow.
fn wrapped(text: &str, width: f64) -> Vec<String> {
    let mut lines = Vec::<String>::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if text_width(&format!("{line} {word}")) <= width => {
                *line += &format!(" {word}")
            }
            _ => lines.push(word.into()),
        }
    }
    lines
}

/// Draws `keys` in rows that begin at `left` and end by `right`. Returns the y below them.
pub(crate) fn legend(svg: &mut Svg, (left, top): Point, right: f64, keys: &[Key]) -> f64 {
    let left = legend_left(left, right);
    let (mut x, mut y) = (left, top + 10.0);
    for (sample, text) in keys {
        let lead = if let Sample::Line(..) | Sample::Series(..) = sample { 31.0 } else { 18.0 };
        if x > left && x + lead + text_width(text) > right {
            (x, y) = (left, y + 20.0);
        }
        let line = through([(x, y), (x + 26.0, y)]);
        match *sample {
            Sample::Patch(colour, sign) => {
                svg.fill(&rectangle((x, y - 6.5), 13.0, 13.0), colour);
                if let Some((shape, colour)) = sign {
                    svg.fill(&shape.at((x + 6.5, y), 3.0), colour);
                }
            }
            Sample::Line(colour, style) => svg.stroke(&line, colour, 1.6, style),
            Sample::Sign(shape, inside, edge) => {
                svg.outlined(&shape.at((x + 6.5, y), 3.6), inside, edge)
            }
            Sample::Series(shape, colour) => {
                svg.stroke(&line, colour, 1.8, "");
                svg.outlined(&shape.at((x + 13.0, y), 3.2), colour, colour);
            }
        }
        for (index, line) in wrapped(text, right - x - lead).iter().enumerate() {
            y += if index == 0 { 0.0 } else { 16.0 };
            svg.text((x + lead, y), START, line);
        }
        // A fallback font may be wider, which a long text must allow for.
        x += lead + text_width(text) + (0.2 * text_width(text)).max(16.0);
    }
    if keys.is_empty() { top } else { y + 10.0 }
}

/// Where values go in a figure.
pub(crate) struct Plot {
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    /// The top left corner and the size of the area between the axes.
    pub(crate) corner: Point,
    pub(crate) size: Point,
    width: f64,
}

impl Plot {
    /// A plot for a figure that is `width` wide, with `height` between the axes.
    pub(crate) fn new(width: f64, height: f64, x: Axis, y: Axis) -> Plot {
        let left = (y.widest_tick() + 38.0).round();
        let right = (x.widest_tick() / 2.0).max(14.0).round();
        Plot { x, y, corner: (left, 14.0), size: (width - left - right, height), width }
    }

    pub(crate) fn at(&self, x: f64, y: f64) -> Point {
        let across = self.corner.0 + self.size.0 * self.x.share(x);
        (across, self.corner.1 + self.size.1 * (1.0 - self.y.share(y)))
    }

    /// The path round the rectangle between two x and two y.
    pub(crate) fn bar(&self, x: Point, y: Point) -> String {
        let (corner, opposite) = (self.at(x.0, y.1), self.at(x.1, y.0));
        rectangle(corner, opposite.0 - corner.0, opposite.1 - corner.1)
    }

    pub(crate) fn horizontal(&self, y: f64) -> String {
        through([self.at(self.x.low, y), self.at(self.x.high, y)])
    }

    pub(crate) fn vertical(&self, x: f64) -> String {
        through([self.at(x, self.y.low), self.at(x, self.y.high)])
    }

    /// A drawing with the grid on it.
    pub(crate) fn begin(&self) -> Svg {
        let mut svg = Svg::default();
        let grid: String = self.y.ticks.iter().map(|tick| self.horizontal(tick.0)).collect();
        svg.stroke(&grid, GRID, 1.0, "");
        svg
    }

    /// Adds the axes, and then each list of keys from a new row.
    pub(crate) fn finish(&self, mut svg: Svg, title: &str, legends: &[&[Key]]) -> String {
        let (left, bottom) = self.at(self.x.low, self.y.low);
        let mut lines = self.horizontal(self.y.low) + &self.vertical(self.x.low);
        let mut free = f64::MIN;
        for (value, text) in &self.x.ticks {
            let x = self.at(*value, 0.0).0;
            lines += &through([(x, bottom), (x, bottom + 4.0)]);
            if x >= free {
                svg.text((x, bottom + 15.0), MIDDLE, text);
                free = x + self.x.widest_tick() + 6.0;
            }
        }
        for (value, text) in &self.y.ticks {
            let y = self.at(0.0, *value).1;
            lines += &through([(left - 4.0, y), (left, y)]);
            svg.text((left - 8.0, y), END, text);
        }
        svg.stroke(&lines, INK, 1.0, "");
        svg.text((left + self.size.0 / 2.0, bottom + 36.0), MIDDLE, &self.x.label);
        svg.upright((13.0, self.corner.1 + self.size.1 / 2.0), &self.y.label);
        let mut y = bottom + 50.0;
        for keys in legends {
            y = legend(&mut svg, (left, y), self.width - 4.0, keys);
        }
        svg.finish(self.width, y + 4.0, title)
    }
}
