//! Nav2 `map_server` maps and keep-out masks: a YAML file and the image that it names.

use std::io::Cursor;
use std::path::{Path, PathBuf};

use image::{ImageReader, RgbaImage};

use super::values::read_point;
use crate::document::{Field, Tree, read_bytes, read_text};
use crate::model::limits;
use crate::site::Raster;

/// The grey in which Nav2 saves space that was never mapped.
const UNMAPPED_GREY: [u8; 4] = [205, 205, 205, 255];

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Trinary,
    Scale,
    Raw,
}

/// Turns pixels into occupancy as `map_server` does.
struct PixelRules {
    mode: Mode,
    negate: bool,
    free: f32,
    occupied: f32,
}

impl PixelRules {
    fn read(root: &Field) -> Result<Self, String> {
        let mode = match root.get("mode").name_or_empty()?.to_lowercase().as_str() {
            "" | "trinary" => Mode::Trinary,
            "scale" => Mode::Scale,
            "raw" => Mode::Raw,
            _ => return Err(root.get("mode").expected("trinary, scale or raw")),
        };
        let threshold = |key| root.get(key).number_within(0.0, 1.0).map(|share| share as f32);
        Ok(Self {
            mode,
            negate: root.get("negate").flag()?,
            free: threshold("free_thresh")?,
            occupied: threshold("occupied_thresh")?,
        })
    }

    /// From 0 (free) to 100 (occupied), or `None` for unknown.
    fn occupancy(&self, [red, green, blue, alpha]: [u8; 4]) -> Option<u8> {
        let grey = (0.299 * f32::from(red) + 0.587 * f32::from(green) + 0.114 * f32::from(blue)).round();
        if self.mode == Mode::Raw {
            return Some(grey as u8).filter(|&value| value <= 100);
        }
        let share = if self.negate { grey / 255.0 } else { 1.0 - grey / 255.0 };
        if alpha < 255 {
            None
        } else if share <= self.free {
            Some(0)
        } else if share >= self.occupied {
            Some(100)
        } else {
            let scaled = ((share - self.free) / (self.occupied - self.free) * 100.0).round() as u8;
            (self.mode == Mode::Scale).then_some(scaled)
        }
    }
}

/// Reads a map, and blocks the pixels that are occupied or unknown. A pixel with an occupancy below 100 stays free,
/// because Nav2 treats it as a cost and not as a wall.
pub fn read_walls(root: &Field, path: &Path, warnings: &mut Vec<String>) -> Result<Raster, String> {
    let rules = PixelRules::read(root)?;
    let image = read_image(root, path, warnings)?;
    // `map_saver` writes this grey in the trinary mode, and with it a threshold by which it would be read as free.
    let is_unmapped = |pixel| rules.mode == Mode::Trinary && pixel == UNMAPPED_GREY;
    if rules.occupancy(UNMAPPED_GREY) == Some(0) && image.pixels().any(|pixel| is_unmapped(pixel.0)) {
        warnings.push(format!(
            "the grey of unmapped space (205) is blocked here, but with free_thresh {} Nav2 drives on it. \
             0.196 keeps Nav2 out too. If it is floor, write `mode: scale`",
            rules.free
        ));
    }
    let blocks = |pixel| is_unmapped(pixel) || rules.occupancy(pixel).is_none_or(|value| value == 100);
    let walls = to_raster(root, &image, blocks)?;
    if walls.yaw != 0.0 {
        warnings.push("the origin has a yaw: the map is turned by it here, and Nav2's costmaps ignore it".into());
    }
    Ok(walls)
}

/// Blocks each cell of `floor` whose centre a mask marks as occupied.
pub fn block_masks(floor: &mut Raster, masks: &[PathBuf], warnings: &mut Vec<String>) -> Result<(), String> {
    for path in masks {
        let mask = read_mask(path, warnings).map_err(|cause| format!("keep-out mask {}: {cause}", path.display()))?;
        for cell in 0..floor.blocked.len() {
            let (column, row) = mask.under(floor.centre(cell));
            floor.blocked[cell] |= mask.cell(column, row).is_some_and(|under| mask.blocked[under]);
        }
    }
    Ok(())
}

fn read_mask(path: &Path, warnings: &mut Vec<String>) -> Result<Raster, String> {
    let tree = Tree::parse(&read_text(path)?)?;
    let root = Field::root(&tree);
    let rules = PixelRules::read(&root)?;
    to_raster(&root, &read_image(&root, path, warnings)?, |pixel| rules.occupancy(pixel) == Some(100))
}

fn to_raster(root: &Field, image: &RgbaImage, blocks: impl Fn([u8; 4]) -> bool) -> Result<Raster, String> {
    let [x, y, yaw] = &root.get("origin").items()?[..] else {
        return Err(root.get("origin").expected("[x, y, yaw]"));
    };
    Ok(Raster {
        width: image.width() as usize,
        height: image.height() as usize,
        blocked: image.pixels().map(|pixel| blocks(pixel.0)).collect(),
        resolution: root.get("resolution").number_within(1e-4, 100.0)?,
        origin: read_point(x, y)?,
        yaw: if is_nan(yaw) { 0.0 } else { yaw.number()? },
    })
}

/// `map_saver` writes a yaw of `-nan` for a map whose origin has no orientation.
fn is_nan(yaw: &Field) -> bool {
    matches!(yaw.tree, Tree::Real(value) if value.is_nan())
        || yaw.text().is_some_and(|text| text.parse().is_ok_and(f64::is_nan))
}

/// A map that was saved on another computer may name its image by the path that it had there.
fn read_image(root: &Field, described_in: &Path, warnings: &mut Vec<String>) -> Result<RgbaImage, String> {
    let (folder, name) = (described_in.parent().unwrap_or(Path::new("")), root.get("image").name()?);
    let mut path = folder.join(&name);
    let beside = folder.join(name.rsplit(['/', '\\']).next().unwrap_or_default());
    if !path.exists() && beside.is_file() {
        warnings.push(format!("there is no image {name:?}, so {} is read", beside.display()));
        path = beside;
    }
    let image = read_bytes(&path).and_then(|bytes| decode_image(&bytes));
    image.map_err(|cause| format!("image {}: {cause}", path.display()))
}

/// Checks the size in the header first, so that a huge image is refused before memory is taken for it.
fn decode_image(bytes: &[u8]) -> Result<RgbaImage, String> {
    let format = image::guess_format(bytes).map_err(|_| "is no PGM, PNG, BMP, JPEG or TIFF image")?;
    if format == image::ImageFormat::Jpeg && !is_whole_jpeg(bytes) {
        return Err("is cut off before its end".into());
    }
    let reader = || ImageReader::with_format(Cursor::new(bytes), format);
    let (width, height) = reader().into_dimensions().map_err(|error| error.to_string())?;
    match u64::from(width) * u64::from(height) {
        0 => Err("has no pixels".into()),
        1..=limits::MAP_CELLS => Ok(reader().decode().map_err(|error| error.to_string())?.into_rgba8()),
        _ => Err(format!("{width} x {height} pixels are more than the limit of {}", limits::MAP_CELLS)),
    }
}

/// The decoder makes up the pixels that a JPEG file lacks, where those of the other formats fail.
fn is_whole_jpeg(bytes: &[u8]) -> bool {
    const END_OF_IMAGE: [u8; 2] = [0xFF, 0xD9];
    // The segments before the pixels are skipped, as one may hold a thumbnail with an end of its own.
    let mut rest = bytes.get(2..).unwrap_or_default();
    while let [0xFF, 0xC0..=0xCF | 0xDB..=0xFE, high, low, ..] = *rest {
        rest = rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..).unwrap_or_default();
    }
    rest.windows(2).any(|marker| marker == END_OF_IMAGE)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn occupancies(mode: Mode, negate: bool) -> [Option<u8>; 6] {
        let rules = PixelRules { mode, negate, free: 0.196, occupied: 0.65 };
        let grey = |value| [value, value, value, 255];
        [grey(0), grey(100), grey(205), grey(254), [0, 255, 0, 255], [255, 255, 255, 9]]
            .map(|pixel| rules.occupancy(pixel))
    }

    #[test]
    fn pixels_mean_what_they_mean_in_nav2() {
        assert_eq!(occupancies(Mode::Trinary, false), [Some(100), None, None, Some(0), None, None]);
        assert_eq!(occupancies(Mode::Trinary, true), [Some(0), None, Some(100), Some(100), None, None]);
        assert_eq!(occupancies(Mode::Scale, false), [Some(100), Some(91), Some(0), Some(0), Some(48), None]);
        assert_eq!(occupancies(Mode::Raw, false), [Some(0), Some(100), None, None, None, None]);
    }

    #[test]
    fn an_image_that_is_cut_off_is_refused() {
        use image::ImageFormat::{Bmp, Jpeg, Png, Pnm, Tiff};
        let stripes = image::GrayImage::from_fn(64, 64, |x, y| image::Luma([if (x + y) % 7 == 0 { 0 } else { 254 }]));
        for format in [Bmp, Jpeg, Png, Pnm, Tiff] {
            let mut bytes = Vec::new();
            stripes.write_to(&mut Cursor::new(&mut bytes), format).unwrap();
            if format == Jpeg {
                let segment_with_an_end = [0xFF, 0xE5, 0, 4, 0xFF, 0xD9];
                bytes.splice(2..2, segment_with_an_end);
            }
            assert_eq!(decode_image(&bytes).unwrap().dimensions(), (64, 64));
            assert!(decode_image(&bytes[..bytes.len() * 2 / 3]).is_err(), "{format:?}");
        }
    }
}
