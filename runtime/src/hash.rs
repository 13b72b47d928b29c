//! The steps of `Hashtbl.hash`, which is Appleby's MurmurHash3 over the first few parts of a value.
//!
//! It gives the numbers that OCaml's does, so that a table is traversed in the same order. A state
//! has the hash in its low 32 bits. Above those are 16 for the leaves that may still be mixed in, and
//! 16 for the nodes of any sort. A state that has run out of either no longer changes.

/// No hash looks at more nodes than this.
pub const MOST_NODES: i64 = 256;

const LEAF: u64 = 1 << 32;
const NODE: u64 = 1 << 48;

/// One node of a value, as OCaml would hold it.
#[derive(Clone, Copy)]
pub enum Node<'a> {
    Int(i64),
    /// An `int32` or an `int64`, folded to 32 bits.
    Sized(u32),
    Real(f64),
    String(&'a [u8]),
    /// What holds other nodes. See [`header`].
    Block(i64),
}

/// Describes a block with this many fields, made by the `tag`-th constructor that has any.
pub const fn header(tag: usize, fields: usize) -> i64 {
    (fields << 10 | tag) as i64
}

fn mix(hash: u32, word: u32) -> u32 {
    let scrambled = word.wrapping_mul(0xcc9e_2d51).rotate_left(15).wrapping_mul(0x1b87_3593);
    (hash ^ scrambled).rotate_left(13).wrapping_mul(5).wrapping_add(0xe654_6b64)
}

#[inline]
pub fn absorb(state: u64, node: Node) -> u64 {
    if (state / LEAF) as u16 == 0 || state < NODE {
        return state;
    }
    let hash = state as u32;
    let hash = match node {
        Node::Int(n) => {
            let tagged = n.wrapping_mul(2) | 1;
            mix(hash, (tagged >> 32 ^ tagged >> 63 ^ tagged) as u32)
        }
        Node::Sized(word) => mix(hash, word),
        Node::Block(header) => mix(hash, header as u32),
        Node::Real(x) => {
            let bits = if x == 0.0 { 0 } else { x.to_bits() };
            mix(mix(hash, bits as u32), (bits >> 32) as u32)
        }
        Node::String(bytes) => {
            let word = |chunk: &[u8]| chunk.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte));
            bytes.chunks(4).map(word).fold(hash, mix) ^ bytes.len() as u32
        }
    };
    let spent = if matches!(node, Node::Block(_)) { NODE } else { NODE + LEAF };
    ((state & !(LEAF - 1)) - spent) | u64::from(hash)
}
