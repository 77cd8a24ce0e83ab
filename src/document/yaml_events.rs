//! The events of the parser that `serde_yaml` runs on, which does not give them out itself.
//!
//! That parser has only an unsafe interface. A guard needs this very one: a file that another parser reads differently
//! would get past it, and its safe port, `libyaml-safer`, panics on some broken files. Without the guard, a megabyte of
//! nested brackets takes minutes.

#![expect(unsafe_code)]

use std::ffi::CStr;
use std::marker::PhantomData;
use std::mem::MaybeUninit;

pub type Anchor = Option<Vec<u8>>;

pub enum Event {
    Scalar {
        anchor: Anchor,
        bytes: usize,
    },
    /// Of a list or a map.
    Start(Anchor),
    End,
    Alias(Anchor),
    Other,
}

/// Gives each event with its line, and stops at the end of the text or at an error.
pub struct Events<'a> {
    /// The parser points to itself, so it must not move. It comes from `Box::into_raw`.
    parser: *mut MaybeUninit<unsafe_libyaml::yaml_parser_t>,
    text: PhantomData<&'a str>,
}

impl<'a> Events<'a> {
    pub fn of(text: &'a str) -> Self {
        let parser = Box::into_raw(Box::new(MaybeUninit::uninit()));
        // SAFETY: the first call fills the memory, which stays where it is. The text outlives the parser, by `'a`.
        unsafe {
            assert!(unsafe_libyaml::yaml_parser_initialize(parser.cast()).ok);
            unsafe_libyaml::yaml_parser_set_input_string(parser.cast(), text.as_ptr(), text.len() as u64);
        }
        Self { parser, text: PhantomData }
    }
}

impl Iterator for Events<'_> {
    type Item = (Event, u64);

    fn next(&mut self) -> Option<Self::Item> {
        let mut raw = MaybeUninit::<unsafe_libyaml::yaml_event_t>::uninit();
        // SAFETY: the parser is initialised, and fills the event if it succeeds. The event's type says which member
        // of its union is set. An anchor is null or ends with a NUL, and is copied before the event is deleted.
        unsafe {
            if !unsafe_libyaml::yaml_parser_parse(self.parser.cast(), raw.as_mut_ptr()).ok {
                return None;
            }
            let copy = |anchor: *mut u8| (!anchor.is_null()).then(|| CStr::from_ptr(anchor.cast()).to_bytes().to_vec());
            let filled = raw.assume_init_ref();
            let (data, line) = (&filled.data, filled.start_mark.line + 1);
            let event = match filled.type_ {
                unsafe_libyaml::YAML_SCALAR_EVENT => {
                    Some(Event::Scalar { anchor: copy(data.scalar.anchor), bytes: data.scalar.length as usize })
                }
                unsafe_libyaml::YAML_SEQUENCE_START_EVENT => Some(Event::Start(copy(data.sequence_start.anchor))),
                unsafe_libyaml::YAML_MAPPING_START_EVENT => Some(Event::Start(copy(data.mapping_start.anchor))),
                unsafe_libyaml::YAML_SEQUENCE_END_EVENT | unsafe_libyaml::YAML_MAPPING_END_EVENT => Some(Event::End),
                unsafe_libyaml::YAML_ALIAS_EVENT => Some(Event::Alias(copy(data.alias.anchor))),
                unsafe_libyaml::YAML_STREAM_END_EVENT | unsafe_libyaml::YAML_NO_EVENT => None,
                _ => Some(Event::Other),
            };
            unsafe_libyaml::yaml_event_delete(raw.as_mut_ptr());
            Some((event?, line))
        }
    }
}

impl Drop for Events<'_> {
    fn drop(&mut self) {
        // SAFETY: the parser is initialised, and nothing else owns its memory.
        unsafe {
            unsafe_libyaml::yaml_parser_delete(self.parser.cast());
            drop(Box::from_raw(self.parser));
        }
    }
}
