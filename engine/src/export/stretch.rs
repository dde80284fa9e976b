//! Gives the datasets of a finished HDF5 file more rows, without holding those rows in memory.
//!
//! The library writes a dataset only from bytes in memory, and in the format of HDF5 1.8 it cannot
//! append to one. So it writes each with one row, and this module points their headers at room
//! beyond the end of the file. The layouts are those of the HDF5 File Format Specification: the
//! version 2 superblock, object header and dataspace message, and the version 3 layout message.

use std::collections::HashMap;
use std::io;
use std::ops::Range;

const HEADER_START: &[u8] = b"OHDR\x02";
const DATASPACE: u8 = 1;
const LAYOUT: u8 = 8;
/// How a dataspace message of version 2 starts; its first dimension is at byte 4.
const DATASPACE_START: &[u8] = &[2];
/// How the layout message of a contiguous dataset starts; its address and its size follow.
const CONTIGUOUS_START: &[u8] = &[3, 1];
/// Where the superblock has its version, the end of the file, and its checksum.
const SUPERBLOCK_VERSION: usize = 8;
const END_OF_FILE: usize = 28;
const SUPERBLOCK_CHECKSUM: usize = 44;

/// Stretches the datasets whose one row is at a key of `rows` to that many rows.
///
/// Returns where each then begins, by that same key. The caller writes the rows there.
pub(super) fn stretch(file: &mut [u8], rows: &HashMap<u64, u64>) -> io::Result<HashMap<u64, u64>> {
    let (mut end, mut moved) = (file.len().next_multiple_of(8) as u64, HashMap::new());
    let mut position = 0;
    while position < file.len() {
        let Some(messages) = header_at(file, position) else {
            position += 1;
            continue;
        };
        let find = |kind, start| find_message(file, messages.clone(), kind, start);
        if let (Some(space), Some(layout)) =
            (find(DATASPACE, DATASPACE_START), find(LAYOUT, CONTIGUOUS_START))
            && let (address, row_size) = (get(file, layout + 2), get(file, layout + 10))
            && let Some(&count) = rows.get(&address)
        {
            put(file, space + 4, count);
            put(file, layout + 2, end);
            put(file, layout + 10, count * row_size);
            seal(file, position..messages.end);
            moved.insert(address, end);
            end += count * row_size;
        }
        position = messages.end;
    }
    if moved.len() != rows.len() || file[SUPERBLOCK_VERSION] != 2 {
        return Err(io::Error::other("the HDF5 library wrote a layout that was not expected"));
    }
    if !moved.is_empty() {
        put(file, END_OF_FILE, end);
        seal(file, 0..SUPERBLOCK_CHECKSUM);
    }
    Ok(moved)
}

/// Where the messages are, if an object header starts at `position`. Its checksum tells it from
/// text that looks like one.
fn header_at(file: &[u8], position: usize) -> Option<Range<usize>> {
    let (flags, rest) = file[position..].strip_prefix(HEADER_START)?.split_first()?;
    // Flags above 3 mean optional fields, which the library does not write.
    let width = *[1, 2, 4, 8].get(usize::from(*flags))?;
    let length = rest.get(..width)?.iter().rfold(0, |sum, byte| sum << 8 | usize::from(*byte));
    let start = position + HEADER_START.len() + 1 + width;
    let end = start.checked_add(length)?;
    let stored = file.get(end..)?.first_chunk()?;
    (*stored == lookup3(&file[position..end]).to_le_bytes()).then_some(start..end)
}

/// Where the body of the message of this `kind` begins, if it begins with `start`.
fn find_message(file: &[u8], messages: Range<usize>, kind: u8, start: &[u8]) -> Option<usize> {
    let mut position = messages.start;
    while let &[found, low, high, _flags, ref body @ ..] = file.get(position..messages.end)? {
        if found == kind {
            return body.starts_with(start).then_some(position + 4);
        }
        position += 4 + usize::from(u16::from_le_bytes([low, high]));
    }
    None
}

fn get(file: &[u8], position: usize) -> u64 {
    file[position..].first_chunk().copied().map_or(u64::MAX, u64::from_le_bytes)
}

fn put(file: &mut [u8], position: usize, number: u64) {
    file[position..position + 8].copy_from_slice(&number.to_le_bytes());
}

/// Writes the checksum of `block` behind it.
fn seal(file: &mut [u8], block: Range<usize>) {
    let checksum = lookup3(&file[block.clone()]);
    file[block.end..block.end + 4].copy_from_slice(&checksum.to_le_bytes());
}

/// HDF5's checksum: Bob Jenkins's `hashlittle`, from `lookup3.c`, with a seed of 0.
fn lookup3(bytes: &[u8]) -> u32 {
    let mut state = [0xdead_beef_u32.wrapping_add(bytes.len() as u32); 3];
    let mut blocks = bytes.chunks(12).peekable();
    while let Some(block) = blocks.next() {
        for (index, byte) in block.iter().enumerate() {
            state[index / 4] = state[index / 4].wrapping_add(u32::from(*byte) << (8 * (index % 4)));
        }
        if blocks.peek().is_some() {
            for (round, turn) in [4, 6, 8, 16, 19, 4].into_iter().enumerate() {
                let [a, b, c] = [0, 1, 2].map(|offset| (round + offset) % 3);
                state[a] = state[a].wrapping_sub(state[c]) ^ state[c].rotate_left(turn);
                state[c] = state[c].wrapping_add(state[b]);
            }
        } else {
            for (round, turn) in [14, 11, 25, 16, 4, 14, 24].into_iter().enumerate() {
                let [b, c] = [1, 2].map(|offset| (round + offset) % 3);
                state[c] = (state[c] ^ state[b]).wrapping_sub(state[b].rotate_left(turn));
            }
        }
    }
    state[2]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_checksum_gives_its_author_s_test_values() {
        assert_eq!(lookup3(b""), 0xdead_beef);
        assert_eq!(lookup3(b"Four score and seven years ago"), 0x1777_0551);
    }
}
