//! What the three letters of a model's name mean.

use crate::options::Restriction;

/// How the clusters relate in their volume, their shape or their rotation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Letter {
    Identity,
    Equal,
    Variable,
}

#[derive(Clone, Copy, Debug)]
pub struct Structure {
    pub volume: Letter,
    pub shape: Letter,
    pub rotation: Letter,
}

impl Structure {
    /// `None` unless the restriction is one of the 14 models.
    pub fn of(restriction: Restriction) -> Option<Self> {
        let letter = |byte: u8| match byte {
            b'I' => Some(Letter::Identity),
            b'E' => Some(Letter::Equal),
            b'V' => Some(Letter::Variable),
            _ => None,
        };
        let &[volume, shape, rotation] = restriction.name().as_bytes() else { return None };
        Some(Self { volume: letter(volume)?, shape: letter(shape)?, rotation: letter(rotation)? })
    }
}
