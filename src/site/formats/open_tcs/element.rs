//! The XML of a plant model.

use crate::document::xml::{Piece, Xml};
use crate::document::{Field, Tree};

/// A child of the model, with the names and attributes of its own children.
pub struct Element {
    pub kind: String,
    line: usize,
    attributes: Tree,
    children: Vec<(String, Tree)>,
}

impl Element {
    pub fn get(&self, key: &str) -> Field<'_> {
        Field::root(&self.attributes).get(key)
    }

    pub fn children(&self, kind: &str) -> impl Iterator<Item = Field<'_>> {
        self.children.iter().filter(move |(name, _)| name == kind).map(|(_, attributes)| Field::root(attributes))
    }

    /// Each with its name.
    pub fn properties(&self) -> impl Iterator<Item = (String, Field<'_>)> {
        self.children("property")
            .filter_map(|property| Some((property.get("name").name().ok()?, property.get("value"))))
    }

    pub fn place(&self) -> String {
        format!("line {}", self.line)
    }
}

pub fn read_elements(text: &str) -> Result<Vec<Element>, String> {
    let (mut xml, mut elements, mut depth) = (Xml::new(text), Vec::new(), 0);
    while let Some(piece) = xml.next_piece()? {
        match piece {
            Piece::Start { name, attributes } => {
                depth += 1;
                match (depth, elements.last_mut()) {
                    (1, _) if name != "model" => return Err("is XML, but no openTCS plant model".into()),
                    (2, _) => elements.push(Element { kind: name, line: xml.line(), attributes, children: Vec::new() }),
                    (3, Some(parent)) => parent.children.push((name, attributes)),
                    _ => {}
                }
            }
            Piece::End { .. } => depth -= 1,
            Piece::Text(_) => {}
        }
    }
    Ok(elements)
}
