//! The site as an SVG picture, in metres.

use std::fmt::Write;

use crate::model::Point;
use crate::site::{FloorShape, Raster, Warehouse};

/// With more locations than this, their names show only on hovering.
const MOST_LABELS: usize = 120;

/// A floor as SVG path data. SVG's y runs down, so it is the map frame's with the other sign.
#[derive(Default)]
pub struct Outline {
    pub walls: String,
    pub keep_out: String,
    pub lanes: String,
    /// Left, top, width and height.
    pub view: [f64; 4],
}

impl Outline {
    pub fn of(warehouse: &Warehouse) -> Option<Self> {
        let (mut outline, mut corners) = (Self::default(), Vec::new());
        match warehouse.site.floor.as_ref()?.shape() {
            FloorShape::Cells { walls, keep_out } => {
                corners.extend(walls.corners());
                outline.walls = blocked_cells(walls);
                if !std::ptr::eq(walls, keep_out) {
                    outline.keep_out = blocked_cells(keep_out);
                }
            }
            FloorShape::Lanes(lanes) => {
                lanes.iter().for_each(|lane| add_line(&mut outline.lanes, lane));
                corners.extend(lanes.into_iter().flatten());
            }
        }
        corners.extend(warehouse.site.locations.all().filter_map(|location| warehouse.site.point(location)));
        outline.view = view_of(&corners);
        Some(outline)
    }
}

fn view_of(points: &[Point]) -> [f64; 4] {
    let range = |of: fn(&Point) -> f64| {
        let values = || points.iter().map(of);
        (values().reduce(f64::min).unwrap_or(0.0), values().reduce(f64::max).unwrap_or(0.0))
    };
    let ((left, right), (top, bottom)) = (range(|point| point.x), range(|point| -point.y));
    let margin = 0.04 * (right - left).max(bottom - top).max(1.0);
    [left - margin, top - margin, right - left + 2.0 * margin, bottom - top + 2.0 * margin]
}

fn add_line(path: &mut String, points: &[Point]) {
    for (index, point) in points.iter().enumerate() {
        let _ = write!(path, "{}{:.3} {:.3}", if index == 0 { 'M' } else { 'L' }, point.x, -point.y);
    }
}

/// One rectangle for each run of blocked cells in a row.
fn blocked_cells(raster: &Raster) -> String {
    let mut path = String::new();
    for (row, cells) in raster.blocked.chunks(raster.width).enumerate() {
        let mut left = 0;
        for run in cells.chunk_by(|a, b| a == b) {
            let right = left + run.len();
            if run[0] {
                let corners = [(left, row), (right, row), (right, row + 1), (left, row + 1)];
                add_line(&mut path, &corners.map(|(x, y)| raster.to_map_frame(x as f64, y as f64)));
            }
            left = right;
        }
    }
    path
}

/// `None` for a site that is only a matrix.
pub fn draw_site(warehouse: &Warehouse) -> Option<String> {
    let (Outline { walls, keep_out, lanes, view: [left, top, width, height] }, site) =
        (Outline::of(warehouse)?, &warehouse.site);
    let unit = width.max(height) / 200.0;
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='{left} {top} {width} {height}' style='background:#fff'>\n\
         <path d='{keep_out}' fill='#dde2e8'/>\n<path d='{walls}' fill='#4a5563'/>\n\
         <path d='{lanes}' fill='none' stroke='#9aa5b1' stroke-width='{}'/>\n",
        unit / 2.0
    );
    for location in site.locations.all() {
        let (point, name) = (site.point(location)?, escape(site.name(location)));
        let colour = match () {
            () if site.zones.is_dead_end(location) || site.zones.is_cut_off(location) => "#d92d20",
            () if warehouse.chargers.contains(&location) => "#12a150",
            () if warehouse.parking.contains(&location) => "#7a5af8",
            () => "#1570ef",
        };
        let _ =
            write!(svg, "<g transform='translate({} {}) scale({})' fill='{colour}'>", point.x, -point.y, unit / 4.0);
        let _ = write!(svg, "<circle r='4'><title>{name}</title></circle>");
        if site.locations.all().len() <= MOST_LABELS {
            let _ =
                write!(svg, "<text y='-7' text-anchor='middle' font-family='sans-serif' font-size='13'>{name}</text>");
        }
        svg += "</g>\n";
    }
    Some(svg + "</svg>\n")
}

fn escape(text: &str) -> String {
    let printable =
        text.replace(|letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'), "\u{fffd}");
    printable.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
