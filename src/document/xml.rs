//! XML as a stream of elements and text. Names lose their namespace prefix.

use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::tree::Tree;

pub enum Piece {
    /// The attributes are a map, so that a `Field` can read them.
    Start {
        name: String,
        attributes: Tree,
    },
    End {
        name: String,
    },
    Text(String),
}

pub struct Xml<'a> {
    text: &'a str,
    reader: Reader<&'a [u8]>,
    depth: usize,
    /// A byte of the text and its line, from which `line` counts on.
    counted: (usize, usize),
}

impl<'a> Xml<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        Self { text, reader, depth: 0, counted: (0, 1) }
    }

    /// The line on which the last piece ended.
    pub fn line(&mut self) -> usize {
        let (byte, line) = self.counted;
        let now = (self.reader.buffer_position() as usize).clamp(byte, self.text.len());
        self.counted = (now, line + self.text.as_bytes()[byte..now].iter().filter(|&&byte| byte == b'\n').count());
        self.counted.1
    }

    /// `None` at the end of the document.
    pub fn next_piece(&mut self) -> Result<Option<Piece>, String> {
        match self.read() {
            Ok(None) if self.depth > 0 => Err("is not valid XML: it ends within an element".into()),
            Ok(piece) => Ok(piece),
            Err(error) => Err(format!("is not valid XML: line {}: {error}", self.line())),
        }
    }

    fn read(&mut self) -> Result<Option<Piece>, quick_xml::Error> {
        loop {
            return Ok(Some(match self.reader.read_event()? {
                Event::Start(start) => {
                    self.depth += 1;
                    Piece::Start { name: start.local_name().into_inner().into(), attributes: attributes(&start)? }
                }
                Event::End(end) => {
                    self.depth = self.depth.saturating_sub(1);
                    Piece::End { name: end.local_name().into_inner().into() }
                }
                Event::Text(text) => Piece::Text(text.xml10_content().into()),
                Event::CData(text) => Piece::Text(text.xml10_content().into()),
                Event::GeneralRef(entity) => Piece::Text(unescape(&format!("&{};", entity.xml10_content()))?.into()),
                Event::Eof => return Ok(None),
                _ => continue,
            }));
        }
    }
}

fn attributes(start: &BytesStart) -> Result<Tree, quick_xml::Error> {
    let mut entries = Vec::new();
    for attribute in start.attributes() {
        let attribute = attribute?;
        let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
        entries.push((attribute.key.local_name().into_inner().into(), Tree::Text(value.into())));
    }
    Ok(Tree::Map(entries))
}
