//! MovingAI text grids: a header with `height` and `width`, the line `map`, then the rows.

use crate::model::{Point, limits};
use crate::site::Raster;

pub fn is_grid(text: &str) -> bool {
    text.lines().filter(|line| !line.trim().is_empty()).take(8).any(is_map_line)
}

fn is_map_line(line: &str) -> bool {
    line.trim().eq_ignore_ascii_case("map")
}

pub fn read(text: &str, cell_size: f64, warnings: &mut Vec<String>) -> Result<Raster, String> {
    let header: Vec<&str> = text.lines().take_while(|line| !is_map_line(line)).collect();
    let (width, height) = (dimension(&header, "width")?, dimension(&header, "height")?);
    if (width as u64).saturating_mul(height as u64) > limits::MAP_CELLS {
        return Err(format!("{width} x {height} cells are more than the limit of {}", limits::MAP_CELLS));
    }
    let (mut blocked, mut first_hash) = (Vec::new(), None);
    for (line, number) in text.lines().zip(1..).skip(header.len() + 1) {
        // A space counts as a free cell, so only the spaces beyond the map's width are ignored as trailing ones.
        let cells = line.trim_end().chars().count().max(line.chars().count().min(width));
        let complete = blocked.len() == width * height;
        let is_trailing_blank = complete && line.trim().is_empty();
        if line.is_empty() || is_trailing_blank {
            continue;
        }
        if complete {
            return Err(format!("line {number}: more rows than the height of {height}"));
        }
        if cells != width {
            return Err(format!("line {number}: the row has {cells} cells, and the width is {width}"));
        }
        first_hash = first_hash.or(line.contains('#').then_some(number));
        blocked.extend(line.chars().take(width).map(|cell| matches!(cell, '@' | 'O' | 'T' | 'W')));
    }
    if blocked.len() < width * height {
        return Err(format!("has {} rows, and the height is {height}", blocked.len() / width));
    }
    warnings.extend(first_hash.map(|number| format!("line {number}: # is read as free floor. For a wall, write @")));
    Ok(Raster { width, height, blocked, resolution: cell_size, origin: Point::default(), yaw: 0.0 })
}

fn dimension(header: &[&str], key: &str) -> Result<usize, String> {
    let value = header.iter().find_map(|line| {
        let (name, value) = line.trim().split_once(char::is_whitespace)?;
        name.eq_ignore_ascii_case(key).then(|| value.trim().parse().ok())?
    });
    value.filter(|&cells| cells > 0).ok_or_else(|| format!("the header has no line \"{key} N\" with N above 0"))
}
