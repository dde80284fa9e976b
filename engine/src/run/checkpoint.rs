//! The checkpoint's file.
//!
//! | Bytes | Hold |
//! |---|---|
//! | 8 | [`MAGIC`] |
//! | 4 | the number of the format, little-endian |
//! | any | a [`Checkpoint`], in the encoding of `postcard` |
//! | 4 | the CRC-32 of all the bytes before, little-endian |

use super::folder::{self, CHECKPOINT, PREVIOUS_CHECKPOINT};
use super::provenance::Provenance;
use super::tables::Extents;
use crate::error::{Error, Result};
use crate::evolution::Snapshot;
use serde::{Deserialize, Serialize};
use std::path::Path;

const MAGIC: &[u8; 8] = b"BRCHKPT\n";

/// The number of the format. It rises with any change to [`Checkpoint`] or to what it holds.
pub(super) const FORMAT: u32 = 1;

/// All that is needed, beside the saved config and the tables, to continue a run.
#[derive(Serialize, Deserialize)]
pub(super) struct Checkpoint {
    pub provenance: Provenance,
    /// The seconds spent so far.
    pub wall_time: f64,
    pub tables: Extents,
    /// `None` before the first step, where the config says it all.
    pub snapshot: Option<Snapshot>,
}

/// Why a checkpoint cannot be read.
#[derive(Debug, PartialEq)]
pub(super) enum Fault {
    Missing,
    Damaged(String),
    /// It is whole, but in this other format.
    Format(u32),
}

impl Checkpoint {
    /// Writes it atomically, and keeps the one before.
    pub fn write(&self, folder: &Path) -> Result<()> {
        let path = folder.join(CHECKPOINT);
        let header = [&MAGIC[..], &FORMAT.to_le_bytes()].concat();
        let bytes = postcard::to_extend(self, header).map_err(|e| Error::io("write", &path, e))?;
        folder::replace(&path, &seal(bytes), Some(&folder.join(PREVIOUS_CHECKPOINT)))
    }

    pub fn read(path: &Path) -> Result<std::result::Result<Self, Fault>> {
        match std::fs::read(path) {
            Ok(bytes) => Ok(Self::decode(&bytes)),
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Ok(Err(Fault::Missing)),
            Err(cause) => Err(Error::io("read", path, cause)),
        }
    }

    pub fn decode(bytes: &[u8]) -> std::result::Result<Self, Fault> {
        let damaged = |why: &str| Fault::Damaged(why.into());
        let (sealed, checksum) = bytes.split_last_chunk().ok_or(damaged("it is cut short"))?;
        if crc32fast::hash(sealed) != u32::from_le_bytes(*checksum) {
            return Err(damaged("its checksum does not match"));
        }
        let (format, body) = (sealed.strip_prefix(MAGIC).and_then(<[u8]>::split_first_chunk))
            .ok_or(damaged("it does not start as a checkpoint does"))?;
        match u32::from_le_bytes(*format) {
            FORMAT => match postcard::take_from_bytes(body) {
                Ok((checkpoint, [])) => Ok(checkpoint),
                _ => Err(damaged("its contents do not fit its format")),
            },
            other => Err(Fault::Format(other)),
        }
    }
}

/// Appends the checksum.
pub(super) fn seal(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::sample::Index;
    use proptest::test_runner::RngSeed;

    fn stored() -> Vec<u8> {
        std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/run/checkpoint.bin"))
            .unwrap()
    }

    fn is_damaged(bytes: &[u8]) -> bool {
        matches!(Checkpoint::decode(bytes), Err(Fault::Damaged(_)))
    }

    #[test]
    fn another_format_is_told_from_damage() {
        assert!(Checkpoint::decode(&stored()).is_ok(), "see tests/fixtures/regenerate");
        let later = seal([&MAGIC[..], &(FORMAT + 1).to_le_bytes(), b"anything"].concat());
        assert_eq!(Checkpoint::decode(&later).err(), Some(Fault::Format(FORMAT + 1)));
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(7),
            failure_persistence: None,
            ..ProptestConfig::with_cases(500)
        })]

        #[test]
        fn any_cut_zeroed_or_changed_file_is_found_damaged(at: Index, flip in 1..=u8::MAX) {
            let mut bytes = stored();
            let at = at.index(bytes.len() - 4);
            prop_assert!(is_damaged(&bytes[..at]));
            bytes[at] ^= flip;
            prop_assert!(is_damaged(&bytes));
            bytes[at..].fill(0);
            prop_assert!(is_damaged(&bytes));
        }

        /// The checksum is made to match, so that the bytes reach the decoder behind it.
        #[test]
        fn no_contents_panic_the_decoder(
            at in prop_oneof![12..1000_usize, 12..usize::MAX],
            noise in prop::collection::vec(any::<u8>(), 1..40),
        ) {
            let mut bytes = stored();
            bytes.truncate(bytes.len() - 4);
            let at = at % bytes.len();
            let cut = seal(bytes[..at].to_vec());
            prop_assert!(Checkpoint::decode(&cut).is_err());
            bytes.splice(at..at, noise);
            prop_assert!(Checkpoint::decode(&seal(bytes)).err() != Some(Fault::Missing));
        }
    }
}
