//! Lays bracketed lists out as lines.

const WIDTH: usize = 100;
/// Nesting is not indented further than this, so the text stays linear in the lists' size.
const DEEPEST: usize = 40;

pub(super) enum List {
    Word(String),
    /// A head and its items, in brackets, filling each line.
    Items(String, Vec<List>),
    /// A heading and its keyed parts, in brackets, one a line.
    Block(String, Vec<(&'static str, List)>),
}

pub(super) fn word(text: impl Into<String>) -> List {
    List::Word(text.into())
}

pub(super) fn list(head: &str, items: impl IntoIterator<Item = List>) -> List {
    List::Items(head.to_owned(), items.into_iter().collect())
}

fn new_line(out: &mut String, indent: usize) {
    out.push('\n');
    out.extend(std::iter::repeat_n(' ', indent.min(DEEPEST)));
}

impl List {
    /// The room that is left after writing this on one line, if it fits.
    fn fits(&self, room: usize) -> Option<usize> {
        match self {
            Self::Word(text) => room.checked_sub(text.len()),
            Self::Items(head, items) => (items.iter())
                .try_fold(room.checked_sub(head.len() + 2)?, |room, item| {
                    item.fits(room.checked_sub(1)?)
                }),
            Self::Block(..) => None,
        }
    }

    fn write(&self, out: &mut String, indent: usize) {
        let room =
            |out: &str| WIDTH.saturating_sub(out.bytes().rev().take_while(|&b| b != b'\n').count());
        match self {
            Self::Word(text) => return out.push_str(text),
            Self::Items(head, items) => {
                out.extend(["(", head]);
                for item in items {
                    if !out.ends_with('(') {
                        match item.fits(room(out).saturating_sub(1)) {
                            Some(_) => out.push(' '),
                            None => new_line(out, indent + 2),
                        }
                    }
                    item.write(out, indent + 2);
                }
            }
            Self::Block(heading, parts) => {
                out.extend(["(", heading]);
                for (key, part) in parts {
                    new_line(out, indent + 2);
                    out.extend([key, " "]);
                    part.write(out, indent + 2);
                }
            }
        }
        out.push(')');
    }

    /// A whole file: each item on a line of its own, and an empty line before each block.
    pub fn document(&self) -> String {
        let mut out = String::new();
        if let Self::Items(head, items) = self {
            out.extend(["(", head]);
            for item in items {
                if matches!(item, Self::Block(..)) {
                    out.push('\n');
                }
                new_line(&mut out, 2);
                item.write(&mut out, 2);
            }
        }
        out + ")\n"
    }
}
